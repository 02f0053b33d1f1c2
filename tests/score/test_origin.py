"""Whether drawn fragments come from where they were aligned."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

from destruct.model.library import LENGTH_ROWS, LIBRARY, LOSS_COLUMNS, LibraryTables
from destruct.model.scoring import MATCH_SCORE, MISMATCH_COST
from destruct.resolve.candidates import Candidate, tabulate
from destruct.resolve.support import SUPPORT
from destruct.score.origin import ANCHORS, weigh_origins

MEAN, READ = 400, 100
JUNCTION = Candidate(10_000, -90_000)


def library(share_with_one_more=0.1):
    """This share of the reads with some mismatches has at least one more."""
    tail = np.tile(np.log(share_with_one_more) * np.arange(LOSS_COLUMNS), (1, LENGTH_ROWS, 1))
    return LibraryTables(np.array([(MEAN, 40, 600)], LIBRARY), np.zeros((1, 1), np.int64), tail, tail)


def fragments(count, mismatches=(0, 0), reach=(200, 200), junction=0):
    rows = np.zeros(count, SUPPORT)
    rows["candidate"], rows["length"] = junction, READ
    rows["begin"], rows["outer"] = (-reach[0], reach[1] - READ), (-reach[0], reach[1])
    rows["end"] = rows["begin"] + READ
    rows["score"] = READ * MATCH_SCORE - np.array(mismatches) * (MATCH_SCORE + MISMATCH_COST)
    return rows


def origins(*support, junctions=(JUNCTION,), believed=False, balanced=False, model=None):
    flags = (np.full(len(junctions), each) for each in (believed, balanced))
    return weigh_origins(tabulate(junctions).rows, np.concatenate(support), model or library(), *flags)


def odds(anchors, count):
    def likelihood(mixture):
        return sum(weight * binom.pmf(anchors, count, share * (1 - ANCHORS.reach / MEAN)) for share, weight in mixture)

    return likelihood(ANCHORS.foreign) / likelihood(ANCHORS.own)


def posterior(prior, ratio):
    return prior * ratio / (prior * ratio + 1 - prior)


@given(st.integers(0, 12), st.integers(0, 12), st.integers(1, 12))
def test_the_posterior_is_that_of_binomial_mixtures(both, near_only, neither):
    found = origins(fragments(both), fragments(near_only, (0, 6)), fragments(neither, (6, 6)))
    near, far = (odds(anchors, both + near_only + neither) for anchors in (both + near_only, both))
    assert found.foreign[0] == pytest.approx(posterior(ANCHORS.prior[0], near * far))
    assert found.relative[:, 0] == pytest.approx([posterior(ANCHORS.partner_prior[0], each) for each in (near, far)])


@pytest.mark.rule("Anchors")
@pytest.mark.parametrize(
    ("foreign", "own"),
    [
        ({"mismatches": (2, 2)}, {"mismatches": (1, 1)}),
        ({"reach": (99, 99)}, {"reach": (100, 100)}),
    ],
)
def test_an_anchor_reaches_far_and_matches_well(foreign, own):
    assert origins(fragments(30, **foreign)).foreign[0] > 0.5 > origins(fragments(30, **own)).foreign[0]


def test_mismatches_are_judged_against_the_librarys_own():
    support = fragments(30, (2, 2))
    assert origins(support).foreign[0] > 0.5 > origins(support, model=library(0.4)).foreign[0]


def test_one_diverged_end_is_a_relative_though_the_junction_is_not_foreign():
    found = origins(fragments(60, (0, 6)))
    assert found.foreign[0] < 0.01 and found.relative[0, 0] < 0.01 and found.relative[1, 0] > 0.5


def test_a_balanced_junction_is_not_foreign():
    assert origins(fragments(30, (6, 6)), balanced=True).foreign[0] == pytest.approx(ANCHORS.prior[0])


@pytest.mark.parametrize(("template", "is_relative"), [(299, False), (302, True)])
def test_an_end_may_be_short_where_another_junction_leads_on(template, is_relative):
    junctions = JUNCTION, Candidate(-JUNCTION.far + template, -500_000)
    support = fragments(60, reach=(200, 80)), fragments(60, junction=1)
    assert (origins(*support, junctions=junctions, believed=True).relative[1, 0] > 0.5) == is_relative


def test_the_share_of_foreign_junctions_is_learnt_from_the_run():
    junctions = [Candidate(10_000 + 2000 * number, -900_000 - 2000 * number) for number in range(41)]

    def doubtful_one(mismatches):
        others = (fragments(30, mismatches, junction=number) for number in range(1, 41))
        return origins(fragments(3, (6, 6)), *others, junctions=junctions, believed=True).foreign[0]

    assert doubtful_one((0, 0)) < 0.1 and doubtful_one((6, 6)) > 0.9
