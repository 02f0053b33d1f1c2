"""Junctions whose inserted bases are copied from elsewhere."""

from dataclasses import replace

import pytest

from destruct.model.bases import encode
from destruct.resolve.candidates import exact_candidate, tabulate
from destruct.resolve.chains import trace_chains
from destruct.score.chains import _merged
from destruct.settings.resolve import ResolveSettings
from tests.alleles import ARM, variant_pairs
from tests.builders import make_genome, random_bases
from tests.events.drawing import call as drawn
from tests.pipeline.calling import call, overwrite, passing, plain_genome, write_pair

GENOME = make_genome({"a": 20_000, "b": 20_000}, seed=8)
ARRAY = random_bases(17, 3) * 5
overwrite(GENOME, "b", 9000, ARRAY)


def steps(inserted, lost):
    near = GENOME.contigs.to_global("a", 5000)
    table = tabulate([exact_candidate(GENOME.bases, near, -near - 1 - lost, encode(inserted))])
    return len(trace_chains(GENOME, table, [0], ResolveSettings()).get(0, ()))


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
        (copy(100, errors=4), 0, 0),
        (copy(60) + random_bases(100, 1), 5000, 2),
        (copy(60) + random_bases(100, 1), 300, 0),  # mostly new bases, in place
        (ARRAY, 0, 0),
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


def test_a_step_that_the_normal_shows_is_not_somatic():
    inherited = drawn(1, "1:999+ 2:5000-", somatic=False, variant=(8, 9))
    merged = _merged(inherited, replace(drawn(2, "1:999+ 2:5000-"), quality=900.0, info={"CHAIN": 4}))
    assert (merged.somatic, [each.variant for each in merged.counts], merged.info) == (False, [18, 9], {"CHAIN": 4})
