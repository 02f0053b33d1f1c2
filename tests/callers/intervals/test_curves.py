import numpy as np
import pytest

from destruct.callers.intervals.curves import multiply
from destruct.callers.intervals.evidence import INTERVAL

TABLE = np.log(np.linspace(1, 0.01, 100))


def probability(interval, x):
    low, high, core_low, core_high, table_at, decay, step, _ = interval.item()
    assert low <= x <= high
    if x < core_low:
        return probability(interval, core_low) * np.exp(-decay * (core_low - x))
    if x > core_high:
        return probability(interval, core_high) * np.exp(-decay * (x - core_high))
    return np.exp(TABLE[table_at + step * (x - core_low)])


@pytest.mark.parametrize("seed", range(5))
def test_a_curve_is_the_normalised_product_over_the_intersection(seed):
    random = np.random.default_rng(seed)
    cores = [(random.integers(95, 101), random.integers(101, 130)) for _ in range(7)]
    intervals = np.array([(a - 9, b + 9, a, b, 50, 0.5, random.integers(-1, 2), True) for a, b in cores], INTERVAL)
    curves = multiply(intervals, TABLE, np.array([0, 3, 7]), 0.9)
    for number, members in enumerate((intervals[:3], intervals[3:])):
        positions = np.arange(members["low"].max(), members["high"].min() + 1)
        product = np.array([np.prod([probability(member, x) for member in members]) for x in positions])
        product /= product.sum()
        assert curves.at(np.full(len(positions), number), positions) == pytest.approx(product)
        assert curves.at(np.full(2, number), positions[[0, -1]] + [-1, 1]).tolist() == [0, 0]
        kept = curves.trimmed(number)
        assert kept.sum() >= 0.9 > kept.sum() - min(kept[0], kept[-1])
        assert curves.median[number] == positions[product.cumsum().searchsorted(0.5)]


def test_thousands_of_disagreeing_items_do_not_underflow():
    intervals = np.array([(c - 20, c + 20, c, c, 0, 1.15, 0, True) for c in [100] * 3000 + [110] * 2000], INTERVAL)
    curves = multiply(intervals, np.zeros(1), np.array([0, 5000]), 0.999)
    assert (curves.low[0], curves.high[0]) == (100, 100)
