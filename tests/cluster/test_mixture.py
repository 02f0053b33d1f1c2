import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm

from destruct.cluster.mixture import CLUSTER, count_point, log_wedge, make_points, refine

pairs = st.lists(
    st.tuples(st.integers(0, 200), st.integers(0, 200), st.sampled_from([(300, 40), (450, 90)])), min_size=1, max_size=5
)


def points_of(listed):
    x, y, shapes = zip(*listed, strict=True)
    return make_points(np.array(x), np.array(y), *np.array(shapes, float).T)


def cluster_of(points):
    cluster = np.zeros(1, CLUSTER)
    for point in points:
        count_point(cluster[0], point, 1)
    return cluster


@settings(max_examples=20)
@given(pairs)
def test_the_marginal_equals_integration_over_both_break_ends(listed):
    s = max(x for x, _, _ in listed) + np.arange(0.5, 900)
    t = max(y for _, y, _ in listed) + np.arange(0.5, 900)
    density = 1.0
    for x, y, (mean, deviation) in listed:
        alone = quad(lambda v, mean=mean, deviation=deviation: v * norm.pdf(v, mean, deviation), 0, 2000)[0]
        density = (
            density
            * np.exp(-0.5 * ((s[:, None] - x + t - y - mean) / deviation) ** 2)
            / (alone * deviation * np.sqrt(2 * np.pi))
        )
    assert cluster_of(points_of(listed))["log_marginal"][0] == pytest.approx(np.log(density.sum()), abs=0.01)


@given(pairs)
def test_taking_a_point_out_undoes_adding_it(listed):
    points = points_of([*listed, (0, 0, (300, 40))])
    cluster = cluster_of(points)
    count_point(cluster[0], points[-1], -1)
    assert cluster["log_marginal"] == pytest.approx(cluster_of(points[:-1])["log_marginal"])


@pytest.mark.parametrize("z", [-30, -20.1, -19.9, -3, 0, 2, 7.9, 8.1, 50])
def test_the_wedge_integral_holds_far_out(z):
    scale = -0.5 * min(z, 0) ** 2
    integral = quad(lambda v: v * np.exp(-0.5 * (v - z) ** 2 - scale), 0, max(z, 0) + 12, points=[0.1, max(z, 1)])[0]
    assert log_wedge(z) == pytest.approx(np.log(integral / np.sqrt(2 * np.pi)) + scale, abs=1e-3)


def junction_pairs(random, s, t, count):
    length = random.normal(400, 30, count)
    left = random.uniform(0.25, 0.75, count) * length
    return np.array([s - left, t - (length - left)]).astype(np.int64)


def test_two_junctions_close_together_are_parted_whatever_else_is_in_the_batch():
    random = np.random.default_rng(0)
    x, y = np.hstack((junction_pairs(random, 5000, -9000, 40), junction_pairs(random, 5150, -8850, 30)))
    order = np.argsort(x)
    points = make_points(x[order], y[order], np.full(70, 400.0), np.full(70, 30.0))
    labels = refine(points, np.array([0, 70]), 1e-8, 10)
    assert len(set(labels[order < 40])) == len(set(labels[order >= 40])) == 1
    assert len(set(labels)) == 2
    together = refine(np.concatenate((points[:9], points)), np.array([0, 9, 79]), 1e-8, 10)
    assert np.array_equal(together[9:], labels)
