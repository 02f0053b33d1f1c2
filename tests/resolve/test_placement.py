"""Among places that fit the same fragments; and among junctions that share them."""

import numpy as np
import pytest

from destruct.model.depth import BIN_SIZE, Depth
from destruct.model.genome import Contigs
from destruct.resolve.candidates import Candidate, tabulate
from destruct.resolve.placement import Coverage, most_likely
from destruct.resolve.repeats.rules import IN_SATELLITE
from destruct.resolve.screen import thin_satellites
from tests.resolve.test_choose_rules import DELETION, FAR, NEAR, fragments, new_bases, outcomes

CONTIGS = Contigs(("chr6", "chr7", "HLA-A*01:01:01:01"), (3_000_000, 100_000, 10_000))
START = CONTIGS.to_global("chr6", 10_000)


def shares(*partners, gains=None, shallow=None):
    """The probability of each partner of one end, when ten fragments fit them all."""
    bins = np.full(CONTIGS.starts[-1] // BIN_SIZE + 1, 29 * BIN_SIZE, np.int32)
    places = [CONTIGS.to_global(*each) for each in partners]
    if shallow is not None:
        bins[places[shallow] // BIN_SIZE - 20 :][:40] = 9 * BIN_SIZE
    rows = tabulate([Candidate(START, -each) for each in places]).rows
    candidate, fragment = np.divmod(np.arange(10 * len(rows)), 10)
    gain, coverage = np.repeat(gains or [40] * len(rows), 10), Coverage([Depth(bins)], 100, CONTIGS)
    (best,), others = most_likely(rows, candidate, fragment, np.zeros(10, int), gain, np.arange(len(rows)), coverage)
    found = {rows["far"][best]: 1 - others["probability"].sum(), **dict(others[["far", "probability"]].tolist())}
    return [found.get(-each, 0) for each in places]


@pytest.mark.rule("PlacementOdds")
@pytest.mark.parametrize(
    ("one", "other", "odds"),
    [(50, 400, 4), (200, 1000, 5), (1000, 3000, 9), (40_000, 2_000_000, 1)],
)
def test_the_nearer_of_two_copies_is_likelier_only_within_a_locus(one, other, odds):
    first, second = shares(("chr6", 10_000 + one), ("chr6", 10_000 + other))
    assert first / second == pytest.approx(odds)


def test_distant_copies_are_weighed_by_their_depth_and_fit():
    partners = ("chr6", 2_000_000), ("chr7", 50_000)
    assert shares(*partners) == pytest.approx([0.5, 0.5])
    assert shares(*partners, shallow=0) == pytest.approx([0.25, 0.75])
    better, worse = shares(*partners, gains=[41, 40])
    assert np.log(better / worse) == pytest.approx(2 * 0.7)


def test_an_hla_contig_is_no_further_copy():
    assert shares(("HLA-A*01:01:01:01", 5000), ("chr7", 50_000)) == [0, 1]


@pytest.mark.rule("Unbridged")
@pytest.mark.parametrize(
    ("short", "bridging", "outcome"),
    [(21, 10, "demoted Unbridged"), (20, 10, "kept"), (9, 2, "kept"), (10, 2, "demoted Unbridged")],
)
def test_inserted_bases_are_tied_to_each_flank_about_as_often(short, bridging, outcome):
    support = fragments(0, range(short), reverse=(-80, 20)), fragments(0, range(50, 50 + bridging), reverse=(-20, 80))
    assert outcomes([Candidate(NEAR, FAR, new_bases(30))], *support) == [outcome]


@pytest.mark.rule("Shadowed")
@pytest.mark.parametrize(("apart", "outcome"), [(200, "demoted Shadowed"), (201, "kept")])
def test_a_weak_junction_that_folds_back_at_a_strong_ones_far_end(apart, outcome):
    support = fragments(0, range(12)), fragments(1, range(100, 103))
    assert outcomes([DELETION, Candidate(NEAR, apart - FAR)], *support) == ["kept", outcome]


def test_satellites_are_thinned_as_by_a_plain_search():
    random, satellites = np.random.default_rng(0), np.array([[10_000, 30_000], [50_000, 60_000]])
    ends = random.integers(1, 70_000, (300, 2)) * random.choice((1, -1), (300, 2))
    ends[::9, 1] = 0
    votes = random.permutation(300) / 300
    candidates = [
        Candidate(near, far, votes=int(share**6 * 40)) for (near, far), share in zip(ends.tolist(), votes, strict=True)
    ]
    inside = [c for c in candidates if all(any(a <= abs(e or c.near) < b for a, b in satellites) for e in c[:2])]
    expected = []
    for each in candidates:
        stretch = [other for other in inside if abs(other.near) // 2000 == abs(each.near) // 2000]
        if each not in inside:
            expected.append(each)
        elif each == max(stretch, key=lambda other: other.votes) and each.votes >= IN_SATELLITE.strong:
            expected.append(each._replace(demoted=IN_SATELLITE.code))
    kept, removed, counts = thin_satellites(tabulate(candidates), satellites)
    assert [kept.get(index) for index in range(len(kept.rows))] == expected
    assert counts == {"InSatellite": len(removed)} and 300 - len(expected) == len(removed) > 20
