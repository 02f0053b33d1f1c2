import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, nbinom

from destruct.model.junction import BreakEnd, Junction
from destruct.score.genotype import expected_fractions, phred_likelihoods
from destruct.score.hot_spots import expected_at_least
from destruct.score.noise import log_tail
from destruct.score.somatic import Priors, learn_priors, repetitiveness, somatic_odds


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
        ((40, 40), (5, 45), 0.2, 0, True),
        ((40, 40), (18, 22), 0.05, 0, False),  # germline
        ((25, 55), (0, 3), 0.05, 0, False),  # too shallow to tell
        ((25, 55), (0, 0), 0.05, 0, False),
        ((3, 77), (2, 38), 0.05, 0, False),  # as faint in both
        ((3, 77), (0, 40), 0.05, 1, False),  # a repeat shows germline events as poorly as this
    ],
)
def test_somatic_status(tumour, normal, contamination, repetitive, somatic):
    assert (
        somatic_odds(tumour, normal, contamination, 0.47, repetitive).score(Priors(shared=(0.02, 4))) >= 13
    ) == somatic


def drawn_odds(count, in_tumour, in_normal):
    random = np.random.default_rng(count)
    pairs = zip(
        random.binomial(60, in_tumour, count).tolist(), random.binomial(30, in_normal, count).tolist(), strict=True
    )
    return [somatic_odds((t, 60 - t), (n, 30 - n), 0.05, 0.47, 0) for t, n in pairs if t >= 2]


def test_faint_shared_junctions_raise_their_prior_and_germline_ones_do_not():
    usual, faint = drawn_odds(500, 0.47, 0.47) + drawn_odds(100, 0.2, 0), drawn_odds(200, 0.08, 0.08)
    quiet, noisy = learn_priors(usual), learn_priors(usual + faint)
    assert learn_priors([]) == Priors()
    assert quiet.shared[0] < 0.05 and 1 < noisy.shared[0] < 3
    flagged = [sum(odds.score(priors) >= 13 for odds in faint) for priors in (quiet, noisy)]
    assert flagged[1] < flagged[0] / 3


@pytest.mark.parametrize("ratio", [3, 30, 300])
def test_the_germline_prior_is_learnt_in_repeats_apart(ratio):
    unique = drawn_odds(20 * ratio, 0.47, 0.47) + drawn_odds(20, 0.3, 0)
    in_repeats = [odds._replace(repetitive=1) for odds in drawn_odds(2000, 0.47, 0.47)]
    priors = learn_priors(unique + in_repeats)
    assert priors.germline[0] == pytest.approx(ratio, rel=0.3)
    assert priors.germline[1] > 2000


def test_a_shallow_normal_proves_less_where_most_junctions_are_inherited():
    odds = somatic_odds((25, 35), (0, 9), 0.05, 0.47, 0)
    assert odds.score(Priors(germline=(1, 300))) >= 13 > odds.score(Priors(germline=(100, 300)))


@pytest.mark.parametrize(
    ("fields", "in_repeat", "tandem", "expected"),
    [
        ({}, False, 0, 0),
        ({"homology": 4}, True, 0, 0.5),
        ({"homology": 5}, True, 0, 1),
        ({"inserted": "ACGT"}, True, 0, 1),
        ({"precise": False}, True, 0, 1),
        ({}, True, 1, 1),
        ({"second": None}, False, 0, 0.5),
    ],
)
def test_a_clean_break_is_only_half_in_its_repeat(fields, in_repeat, tandem, expected):
    junction = Junction(**{"first": BreakEnd("a", 100, "+"), "second": BreakEnd("a", 900, "-"), **fields})
    assert repetitiveness(junction, in_repeat, tandem) == expected
