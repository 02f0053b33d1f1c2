"""The rules of nomination, each on both sides of its threshold, on drawn links and candidates."""

from types import SimpleNamespace

import numpy as np
import pytest

from destruct.cluster.stage import Clusters
from destruct.model.links import LINK, TAIL
from destruct.resolve.candidates import Candidate, tabulate
from destruct.resolve.nominate import nominate_clusters, nominate_lone
from destruct.resolve.rules import INTO_INSERTION
from destruct.resolve.screen import screen

NEAR, FAR = 100_000, -200_000


def clusters_of(splits, pairs=0, lone=False):
    """One cluster: `splits[i]` reads split `i` bases along, and some pairs."""
    shifts = np.repeat(np.arange(len(splits) + 1), [*splits, pairs])
    links = np.zeros(len(shifts), LINK)
    links["split"], links["fragment"] = shifts < len(splits), np.arange(len(links))
    links["near"], links["far"] = NEAR + np.where(links["split"], shifts, -50), FAR - 50 * ~links["split"]
    links["x"], links["y"] = NEAR - 150, FAR - 150
    starts = np.array([0] if lone else [0, len(links)])
    return Clusters(links, np.zeros(0, np.uint8), starts, np.full(len(links), 350.0), np.full(len(links), 30.0))


def held(value):
    return SimpleNamespace(load=lambda: value)


def screened(*candidates, min_size=50):
    return screen([tabulate(candidates)], tabulate([]), min_size)


@pytest.mark.rule("MinorSplit")
@pytest.mark.parametrize(
    ("splits", "most", "dropped"), [([2, 1], 9, 0), ([3, 1], 9, 1), ([3, 2], 9, 0), ([5, 3], 1, 1), ([5, 4], 1, 0)]
)
def test_a_minor_split_is_dropped_if_alone_or_weak_and_outranked(splits, most, dropped):
    found = nominate_clusters(clusters_of(splits), most)
    assert (found.removed["MinorSplit"], len(found.candidates.rows)) == (dropped, 2 - dropped)


@pytest.mark.rule("SettledBySplits")
@pytest.mark.parametrize(("splits", "merged"), [(2, 0), (3, 1)])
def test_three_split_reads_make_the_estimate_of_the_pairs_needless(splits, merged):
    found = nominate_clusters(clusters_of([splits], pairs=4), 9)
    assert found.removed["SettledBySplits"] == merged
    assert np.count_nonzero(found.candidates.rows["slack"]) == 1 - merged


@pytest.mark.rule("LoneFragment")
@pytest.mark.parametrize(("early", "read", "dropped"), [(5, 2, 0), (6, 2, 1), (0, 0, 1)])
def test_a_lone_split_read_needs_another_read_clipped_at_its_break(early, read, dropped):
    tails = np.zeros(1, TAIL)
    tails["end"], tails["read"] = NEAR - early, read
    aligned = held(SimpleNamespace(tails=tails, explanations=range(2)))
    found = nominate_lone(held(clusters_of([1], lone=True)), [], [aligned])
    assert (found.removed["LoneFragment"], len(found.candidates.rows)) == (dropped, 1 - dropped)


@pytest.mark.rule("LoneFragment")
@pytest.mark.parametrize(("lost", "dropped"), [(50, 0), (51, 1)])
def test_a_lone_fragment_is_kept_as_the_reciprocal_of_a_cluster(lost, dropped):
    other = held(SimpleNamespace(candidates=tabulate([Candidate(-FAR - lost, -NEAR - 1)])))
    assert nominate_lone(held(clusters_of([1], lone=True)), [other], []).removed["LoneFragment"] == dropped


@pytest.mark.rule("SameCandidate")
@pytest.mark.parametrize(("inserted", "merged"), [(b"\1\2", 1), (b"\1\3", 0)])
def test_only_the_very_same_candidate_is_merged(inserted, merged):
    found = screened(Candidate(NEAR, FAR, b"\1\2", votes=2), Candidate(NEAR, FAR, inserted, votes=3))
    assert (found.counts["SameCandidate"], len(found.candidates.rows)) == (merged, 2 - merged)


@pytest.mark.rule("TooSmall")
@pytest.mark.parametrize(("size", "dropped"), [(49, 1), (50, 0)])
def test_deletions_duplications_and_insertions_have_a_least_size(size, dropped):
    found = screened(
        Candidate(1_000, -1_001 - size), Candidate(5_000, -5_001 + size), Candidate(9_000, -9_001, bytes(size))
    )
    assert found.counts["TooSmall"] == len(found.removed) == 3 * dropped


@pytest.mark.rule("Overshadowed")
@pytest.mark.parametrize(
    ("votes", "stronger", "apart", "dropped"), [(3, 91, 64, 1), (3, 90, 64, 0), (3, 91, 65, 0), (4, 999, 64, 0)]
)
def test_a_weak_candidate_beside_an_amplified_one(votes, stronger, apart, dropped):
    found = screened(Candidate(NEAR, FAR, votes=stronger), Candidate(NEAR, FAR + apart, votes=votes))
    assert (found.counts["Overshadowed"], len(found.candidates.rows)) == (dropped, 2 - dropped)


@pytest.mark.rule("Crowded")
@pytest.mark.parametrize(
    ("better", "far_step", "votes", "dropped"),
    [(23, 1, 3, 0), (24, 1, 3, 1), (24, 1, 4, 0), (95, 5_000, 3, 0), (96, 5_000, 3, 1)],
)
def test_a_weak_candidate_in_a_crowd_at_both_ends_or_one(better, far_step, votes, dropped):
    crowd = [Candidate(NEAR + n, FAR - n * far_step, votes=5) for n in range(1, better + 1)]
    found = screened(Candidate(NEAR, FAR, votes=votes), *crowd)
    assert (found.counts["Crowded"], found.removed["near"].tolist()) == (dropped, [NEAR] * dropped)


@pytest.mark.rule("IntoInsertion")
@pytest.mark.parametrize(
    ("votes", "inserting", "apart", "span", "outcome"),
    [
        (3, 6, 50, 10_001, "dropped"),
        (4, 8, 50, 10_001, "demoted"),
        (3, 5, 50, 10_001, "kept"),
        (3, 6, 51, 10_001, "kept"),
        (3, 6, 50, 10_000, "kept"),
    ],
)
def test_a_junction_that_leads_far_from_the_site_of_an_insertion(votes, inserting, apart, span, outcome):
    insertion = Candidate(NEAR - apart, apart - NEAR - 1, bytes(80), votes=inserting)
    rows = screened(insertion, Candidate(NEAR, -NEAR - span, votes=votes)).candidates.rows
    expected = {"dropped": [], "demoted": [INTO_INSERTION.code], "kept": [0]}[outcome]
    assert rows["demoted"][rows["near"] == NEAR].tolist() == expected
