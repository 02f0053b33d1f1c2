"""Junctions whose inserted bases are copied from elsewhere."""

from dataclasses import replace

import numpy as np
import pytest

from destruct.model.bases import encode, reverse_complement
from destruct.resolve.candidates import exact_candidate, tabulate
from destruct.resolve.chains import Break, trace_chains
from destruct.resolve.support import SUPPORT
from destruct.score.chains import Supported, _merged
from destruct.settings.resolve import ResolveSettings
from tests.alleles import ARM, variant_pairs
from tests.builders import make_genome, random_bases
from tests.events.drawing import call as drawn
from tests.pipeline.calling import call, overwrite, passing, plain_genome, write_pair

GENOME = make_genome({"a": 20_000, "b": 20_000}, seed=8)
ARRAY = random_bases(17, 3) * 5
overwrite(GENOME, "b", 9000, ARRAY)
overwrite(GENOME, "b", 12_000, "A" * 30)
overwrite(GENOME, "b", 15_000, GENOME.fetch("a", 5001, 5101))


def steps(inserted, lost):
    near = GENOME.contigs.to_global("a", 5000)
    table = tabulate([exact_candidate(GENOME.bases, near, -near - 1 - lost, encode(inserted))])
    chain = trace_chains(GENOME, table, [0], ResolveSettings()).get(0)
    return 0 if chain is None else "diverged" if chain.is_diverged else len(chain.steps)


def copy(length, errors=0):
    bases = list(GENOME.fetch("b", 3000, 3000 + length))
    for at in range(8, 8 + 8 * errors, 8):
        bases[at] = "C" if bases[at] == "A" else "A"
    return "".join(bases)


@pytest.mark.rule("Template")
@pytest.mark.parametrize(
    ("inserted", "lost", "expected"),
    [
        (copy(100), 0, 2),
        (copy(ResolveSettings.min_template - 5), 5000, 0),
        (copy(100, errors=1), 0, 2),
        (copy(100, errors=4), 0, "diverged"),
        (copy(100, errors=11), 0, 0),
        (reverse_complement(GENOME.fetch("a", 5001, 5101)), 100, 2),  # an inversion, with a copy on the other contig
        (copy(60) + random_bases(100, 1), 5000, 2),
        (copy(60) + random_bases(100, 1), 300, 0),  # mostly new bases, in place
        (GENOME.fetch("a", 5011, 5071), 5000, 1),  # its first step loses only 10 bases
        (ARRAY, 0, 0),
        (GENOME.fetch("b", 11_985, 12_030), 5000, 0),  # mostly a run of A
        (GENOME.fetch("b", 11_955, 12_030), 5000, 2),
        (copy(100, errors=1) + "A" * 20, 0, 2),
        (copy(100, errors=4) + "A" * 20, 0, 0),  # a mobile element, beside its nearest relative
        (GENOME.fetch("a", 4850, 4950), 0, 0),  # one more unit beside its source
    ],
)
def test_only_a_true_copy_is_a_template(inserted, lost, expected):
    assert steps(inserted, lost) == expected


def chain(end, template=60):
    return [("chr1", 3000 - ARM, 3000, False), ("chr2", 4000, 4000 + template, False), ("chr1", end, end + ARM, False)]


@pytest.mark.rule("ToldBySteps")
@pytest.mark.parametrize(("end", "wholes"), [(3900, 0), (4100, 1)])
def test_the_whole_is_written_if_pairs_join_its_distant_ends(tmp_path, end, wholes):
    calls = passing(call(tmp_path / "out", *write_pair(tmp_path, None, {"chain": chain(end)}, {}), "--no-report"))
    assert ["VIA" in each.info for each in calls].count(True) == len(calls) - 2 == wholes


@pytest.mark.rule("StepFragments")
def test_a_step_has_only_the_fragments_that_cross_it(tmp_path):
    alleles = {"chain": chain(9000, template=150)}
    calls = passing(call(tmp_path / "out", *write_pair(tmp_path, None, alleles, {}), "--no-report"))
    plain = variant_pairs(plain_genome(), alleles, 1, step=12)
    one_break = 350 / 12
    assert len(plain) / 2 > 1.5 * one_break
    assert [each.counts[0].variant for each in calls if "VIA" not in each.info] == [pytest.approx(one_break, abs=4)] * 2


@pytest.mark.rule("StepAlreadyCalled")
def test_a_step_of_two_chains_has_the_fragments_of_both(tmp_path):
    alleles = {end: chain(end) for end in (7000, 10_000)}
    calls = passing(call(tmp_path / "out", *write_pair(tmp_path, None, alleles, {}), "--no-report"))
    shared, *own = sorted((each.counts[0].variant for each in calls if "VIA" not in each.info), reverse=True)
    assert len(own) == 2 and shared > 1.3 * max(own)


def fragments(*rows):
    """Each is a name, a library, and where its forward and reverse reads begin; they are 100 bases long."""
    support = np.zeros(len(rows), SUPPORT)
    for row, (name, library, *begins) in zip(support, rows, strict=True):
        row["name"], row["library"], row["weight"], row["begin"] = name, library, 1, begins
    support["end"] = support["begin"] + 100
    return support


@pytest.mark.parametrize(
    ("at", "begins"), [(Break(1003, -5003, 63, 63), [-140, 10]), (Break(-5000, 1000, 60, 60), [-110, 40])]
)
def test_a_step_that_the_normal_shows_is_not_somatic_and_has_all_its_fragments(at, begins):
    inherited, somatic = drawn(1, "1:999+ 2:5000-", somatic=False), drawn(2, "1:999+ 2:5000-")
    known = Supported(inherited, fragments((1, 0, -200, 50), (2, 1, -200, 50)), Break(1000, -5000, 0, 0))
    step = Supported(replace(somatic, quality=900.0, info={"CHAIN": 4}), fragments((1, 0, 0, 0), (3, 0, -80, 70)), at)
    merged, support, _ = _merged(known, step, np.arange(2))
    assert (merged.somatic, [each.variant for each in merged.counts], merged.info) == (False, [2, 1], {"CHAIN": 4})
    assert support["begin"][-1].tolist() == begins
