"""The rules by which candidates become junctions, each on both sides of its threshold, on drawn support."""

import numpy as np
import pytest

from destruct.model.bases import encode
from destruct.model.depth import Depth
from destruct.pipeline.rules import all_rules
from destruct.resolve.candidates import Candidate, tabulate
from destruct.resolve.choose import Background, Samples, choose
from destruct.resolve.placement import Coverage
from destruct.resolve.support import SUPPORT
from destruct.settings.core import CallSettings
from tests.builders import make_genome, random_bases

GENOME = make_genome({"one": 60_000}, seed=2)
NEAR, FAR = 10_000, -30_000
DELETION, ELSEWHERE = Candidate(NEAR, FAR), Candidate(NEAR, -50_000)
NAMES = {0: "kept"} | {rule.code: rule.name for rule in all_rules()}


def fragments(candidate, numbers, gain=40, forward=(-200, -100), reverse=(100, 200)):
    """Where each read lies on the allele, from the first base after the candidate's near end."""
    rows = np.zeros(len(numbers), SUPPORT)
    rows["candidate"], rows["fragment"], rows["name"], rows["gain"] = candidate, numbers, numbers, gain
    rows["begin"], rows["end"] = zip(forward, reverse, strict=True)
    rows["outer"] = np.array([forward[0], reverse[1]]) + np.array(numbers)[:, None]
    rows["weight"], rows["copies"], rows["owned"], rows["length"], rows["score"] = 1, 1, True, 100, 100
    return rows


def resolve(candidates, *support, normal=False):
    coverage = Coverage([Depth(np.full(500, 3_000, np.int32))], 500, GENOME.contigs)
    background = Background(GENOME.bases, coverage, Samples(np.zeros(1, np.int64), np.array([normal])), 200)
    return choose(tabulate(candidates), np.concatenate(support), background, CallSettings())


def outcomes(candidates, *support):
    """For each candidate: "kept", the rule that removed it, or "demoted" and the rule that did that."""
    resolved = resolve(candidates, *support)
    told = {(row["near"], row["far"]): NAMES[row["rule"]] for row in resolved.removed}
    for row in resolved.junctions.rows:
        told[row["near"], row["far"]] = "demoted " * bool(row["demoted"]) + NAMES[row["demoted"]]
    return [told[each.near, each.far] for each in candidates]


def new_bases(length, seed=0):
    return encode(random_bases(length, seed)).tobytes()


@pytest.mark.rule("NoSupport", "TooFewFragments")
@pytest.mark.parametrize(("count", "outcome"), [(0, "NoSupport"), (1, "TooFewFragments"), (2, "kept")])
def test_a_junction_needs_two_fragments(count, outcome):
    assert outcomes([DELETION], fragments(0, range(count))) == [outcome]


@pytest.mark.rule("TooFewFragments")
@pytest.mark.parametrize(("partner", "outcome"), [(1, "TooFewFragments"), (2, "kept")])
def test_one_fragment_is_enough_for_the_reciprocal_of_a_junction(partner, outcome):
    support = fragments(0, [0]), fragments(1, range(1, 1 + partner))
    assert outcomes([DELETION, Candidate(-FAR - 1, -NEAR - 1)], *support) == [outcome] * 2


@pytest.mark.rule("ExplainedElsewhere")
@pytest.mark.parametrize(("gain", "outcome"), [(50, "ExplainedElsewhere"), (51, "kept")])
def test_fragments_stay_with_a_smaller_junction_only_if_it_fits_them_much_better(gain, outcome):
    support = fragments(0, range(9)), fragments(1, range(3), gain)
    assert outcomes([DELETION, ELSEWHERE], *support) == ["kept", outcome]


@pytest.mark.rule("OtherJunction")
@pytest.mark.parametrize(("gain", "best", "counts"), [(19, 40, False), (20, 40, True), (6, 17, False), (6, 16, True)])
def test_a_normal_s_fragment_counts_for_another_junction_unless_it_fits_far_worse(gain, best, counts):
    support = fragments(0, range(9), best), fragments(1, range(10, 14)), fragments(1, [0], gain)
    resolved = resolve([DELETION, ELSEWHERE], *support, normal=True)
    assert (np.diff(resolved.support_starts).tolist(), resolved.strays) == ([9, 4 + counts], not counts)


@pytest.mark.rule("OneStrand")
@pytest.mark.parametrize(
    ("forward", "reverse", "outcome"), [(3, 0, "OneStrand"), (4, 0, "demoted OneStrand"), (2, 1, "kept")]
)
def test_new_sequence_must_be_read_on_both_strands(forward, reverse, outcome):
    support = (
        fragments(0, range(forward), forward=(-60, 40), reverse=(0, 0)),
        fragments(0, range(10, 10 + reverse), forward=(-300, -200), reverse=(-60, 40)),
    )
    assert outcomes([Candidate(NEAR, 0, new_bases(60))], *support) == [outcome]


@pytest.mark.rule("Unbridged")
@pytest.mark.parametrize(
    ("short", "bridging", "reach", "outcome"),
    [(2, 1, 10, "Unbridged"), (3, 1, 10, "demoted Unbridged"), (3, 2, 9, "demoted Unbridged"), (3, 2, 10, "kept")],
)
def test_two_fragments_must_tie_inserted_bases_to_each_flank(short, bridging, reach, outcome):
    support = (
        fragments(0, range(short), reverse=(-80, 20)),
        fragments(0, range(10, 10 + bridging), reverse=(reach - 70, 30 + reach)),
    )
    assert outcomes([Candidate(NEAR, FAR, new_bases(30))], *support) == [outcome]


@pytest.mark.rule("SameAllele")
@pytest.mark.parametrize(("shift", "outcome"), [(9, "SameAllele"), (10, "kept")])
def test_junctions_are_merged_only_if_read_errors_could_part_them(shift, outcome):
    candidates, support = [DELETION, Candidate(NEAR, FAR - shift)], (fragments(0, range(6)), fragments(1, range(6, 9)))
    assert outcomes(candidates, *support) == ["kept", outcome]
    owners = resolve(candidates, *support).support["candidate"]
    assert np.bincount(owners).tolist() == ([9] if outcome == "SameAllele" else [6, 3])


@pytest.mark.rule("SameAllele")
@pytest.mark.parametrize(("far", "outcome"), [(FAR - 30, "SameAllele"), (FAR - 2_000, "kept")])
def test_an_estimate_from_pairs_joins_the_junction_that_it_covers(far, outcome):
    support = fragments(0, range(6)), fragments(1, range(6, 9))
    assert outcomes([DELETION, Candidate(NEAR - 30, far, slack=60)], *support) == ["kept", outcome]


@pytest.mark.rule("Shadowed")
@pytest.mark.parametrize(
    ("stronger", "far", "outcome"), [(12, FAR + 30, "demoted Shadowed"), (11, FAR + 30, "kept"), (99, -50_000, "kept")]
)
def test_a_much_weaker_junction_with_both_ends_beside_another(stronger, far, outcome):
    support = fragments(0, range(stronger)), fragments(1, range(100, 103))
    assert outcomes([DELETION, Candidate(NEAR, far)], *support) == ["kept", outcome]
