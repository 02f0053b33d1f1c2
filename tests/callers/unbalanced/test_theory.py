from functools import partial

import numpy as np
import pytest

from destruct.callers.unbalanced.method import compare_locally, prepare
from destruct.callers.unbalanced.plan import default_min_degree, widest_step
from destruct.callers.unbalanced.search import LocalIndex
from destruct.callers.unbalanced.storage import Resources
from destruct.callers.unbalanced.theory import DegreeModel
from destruct.settings.unbalanced import UnbalancedSettings
from tests.callers.unbalanced.naive import kmers_of, random_bases, reads_of, sequenced

ROOMY = Resources(1 << 30)


def test_the_papers_worked_figures():
    model = DegreeModel(100 / 30, 1.83e-4, 30, 4)
    assert model.true_rate(10) == pytest.approx(0.982, abs=0.002)
    assert model.false_rate(10) == pytest.approx(5.92e-8, rel=0.02)


def test_without_errors_the_mean_is_that_of_equation_four():
    assert DegreeModel(100 / 36, 0, 36, 4).mean_degree() == pytest.approx(1 + 5 * 100 / 36)


@pytest.mark.parametrize(("distance", "error_rate"), [(0, 0.02), (2, 0.01), (4, 0.04)])
def test_the_distribution_is_that_of_simulated_reads(distance, error_rate):
    random = np.random.default_rng(distance)
    genome = random_bases(random, 20_000)
    own, other = (kmers_of(sequenced(random, genome, 40, 30, error_rate)[0], distance) for _ in range(2))
    degree, elsewhere = (
        np.diff(LocalIndex(kmers, 30, distance, ROOMY).neighbours(own).first) for kmers in (own, other)
    )
    model = DegreeModel(40 / 30, error_rate, 30, distance)
    assert degree.mean() == pytest.approx(model.mean_degree(), rel=0.04)
    for least in range(1, 12):
        assert (degree == least).mean() == pytest.approx(model.degree_share(least), abs=0.02)
        assert (degree >= least).mean() == pytest.approx(model.true_rate(least), abs=0.03)
    assert ((degree >= 2) & (elsewhere == 0)).mean() == pytest.approx(model.alone_rate(2), rel=0.15)


@pytest.mark.parametrize(("depths", "error_rate", "step"), [((100, 100), 0.01, 30), ((60, 30), 0.03, 8)])
def test_depth_and_errors_are_estimated_despite_repeats(depths, error_rate, step):
    random = np.random.default_rng(2)
    repeat = random_bases(random, 200)
    genome = np.concatenate([part for _ in range(15) for part in (random_bases(random, 1000), repeat)])
    samples = [reads_of(sequenced(random, genome, depth, 120, error_rate)[0]) for depth in depths]
    comparison, sides = prepare(samples, UnbalancedSettings(), partial(compare_locally, samples, ROOMY))
    assert comparison.cutter.step == pytest.approx(step, abs=1)
    assert [side.depth for side in sides] == pytest.approx(depths, rel=0.1)
    assert [side.model.error_rate for side in sides] == pytest.approx([error_rate] * 2, rel=0.2)
    assert sides[0].thresholds.max_ratio == pytest.approx(0.1 * depths[1] / depths[0], rel=0.15)


@pytest.mark.parametrize(("depth", "step"), [(100, 30), (30, 9), (10, 5), (2, 30)])
def test_subreads_overlap_only_as_far_as_helps(depth, step):
    assert widest_step(depth, np.array([150]), UnbalancedSettings()) == step


@pytest.mark.parametrize(("depth", "min_degree"), [(10, 4), (100, 7), (1000, 20)])
def test_the_default_threshold_is_half_the_mean_within_limits(depth, min_degree):
    assert default_min_degree(DegreeModel(depth / 30, 0.01, 30, 4), UnbalancedSettings()) == min_degree
