import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, nbinom

from destruct.model.junction import BreakEnd, Junction
from destruct.score.genotype import expected_fractions, phred_likelihoods
from destruct.score.hot_spots import expected_at_least
from destruct.score.noise import log_tail
from destruct.score.somatic import LEAST_SHARED_PRIOR, MOST_SHARED_PRIOR, learn_shared_prior, somatic_odds


@given(st.integers(1, 60), st.floats(1e-9, 5), st.floats(0.3, 5))
def test_the_tail_bounds_the_negative_binomial_closely(count, mean, shape):
    bound = log_tail(np.array([float(count)]), np.array([mean]), shape)[0]
    exact = np.logaddexp.reduce(nbinom.logpmf(np.arange(count, count + 3000), shape, 1 / (1 + mean / shape)))
    assert bound >= exact - 1e-4
    assert bound <= exact + 1 or exact > np.log(0.01)


def test_recurrent_noise_is_measured():
    sizes = np.random.default_rng(0).logseries(0.5, 20_000)
    expected = expected_at_least(sizes[sizes > 1], float((sizes == 1).sum()))
    for least in (2, 4, 6):
        assert expected[least] == pytest.approx((sizes >= least).sum(), rel=0.25)


@pytest.mark.parametrize("mean", [3, 6, 15])
def test_real_junctions_among_lone_chimeras_are_not_taken_for_it(mean):
    sizes = np.random.default_rng(0).poisson(mean, 100)
    assert expected_at_least(sizes[sizes > 1], 8000.0)[3] < 0.1


@given(st.integers(0, 40), st.integers(0, 40))
def test_genotype_likelihoods_are_binomial(variant, reference):
    fractions = [0.01, 0.5, 0.95]
    costs = -10 * binom.logpmf(variant, variant + reference, fractions) / np.log(10)
    assert np.allclose(phred_likelihoods(variant, reference, fractions), costs - costs.min(), atol=0.51)


def test_a_long_duplication_keeps_the_reference_at_its_ends():
    deletion, duplication = (Junction(BreakEnd("a", 0, a), BreakEnd("a", 5000, b)) for a, b in ("+-", "-+"))
    assert expected_fractions(deletion, 150, 400, True)[1:] == pytest.approx([1 / 2, 1], abs=0.06)
    assert expected_fractions(duplication, 150, 400, True)[1:] == pytest.approx([1 / 3, 1 / 2], abs=0.03)


@pytest.mark.parametrize(
    ("tumour", "normal", "contamination", "repetitive", "somatic"),
    [
        ((25, 55), (0, 40), 0.05, 0, True),
        ((3, 77), (0, 40), 0.05, 0, True),
        ((25, 55), (2, 38), 0.05, 0, True),  # tumour in the normal
        ((25, 55), (3, 37), 0.0, 0, False),
        ((40, 40), (8, 42), 0.2, 0, True),
        ((40, 40), (18, 22), 0.05, 0, False),  # germline
        ((25, 55), (0, 3), 0.05, 0, False),  # too shallow to tell
        ((25, 55), (0, 0), 0.05, 0, False),
        ((3, 77), (2, 38), 0.05, 0, False),  # as faint in both
        ((3, 77), (0, 40), 0.05, 1, False),  # a repeat shows germline events as poorly as this
    ],
)
def test_somatic_status(tumour, normal, contamination, repetitive, somatic):
    assert (somatic_odds(tumour, normal, contamination, 0.47, repetitive).score() >= 13) == somatic


def drawn_odds(count, in_tumour, in_normal):
    random = np.random.default_rng(count)
    pairs = zip(
        random.binomial(60, in_tumour, count).tolist(), random.binomial(30, in_normal, count).tolist(), strict=True
    )
    return [somatic_odds((t, 60 - t), (n, 30 - n), 0.05, 0.47, 0) for t, n in pairs if t >= 2]


def test_faint_shared_junctions_raise_the_prior_and_germline_ones_do_not():
    usual = drawn_odds(500, 0.47, 0.47) + drawn_odds(100, 0.2, 0)
    assert learn_shared_prior([]) == MOST_SHARED_PRIOR
    assert learn_shared_prior(usual) < 0.05
    faint = drawn_odds(200, 0.08, 0.08)
    assert learn_shared_prior(usual + faint) == MOST_SHARED_PRIOR
    flagged = [sum(odds.score(prior) >= 13 for odds in faint) for prior in (LEAST_SHARED_PRIOR, MOST_SHARED_PRIOR)]
    assert flagged[1] < flagged[0] / 3
    assert somatic_odds((5, 55), (0, 30), 0.05, 0.47, 0).score(MOST_SHARED_PRIOR) >= 13
