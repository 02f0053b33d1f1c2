import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from destruct.callers.intervals.evidence import INTERVAL, Evidence, Kind, make_items
from destruct.callers.intervals.merge import UNMERGED, merge


def rectangles(rows):
    """Evidence from (left, width, bottom, height, weight, side) rows."""
    left, width, bottom, height, weight, side = np.array(rows, np.int64).reshape(-1, 6).T
    first, second = np.zeros(len(left), INTERVAL), np.zeros(len(left), INTERVAL)
    first["low"], first["high"], first["keeps_left"] = left, left + width, side
    second["low"], second["high"] = bottom, bottom + height
    return Evidence(make_items(len(left), Kind.PAIR, weight, 0), first, second)


def heaviest_point(rows):
    grid = np.zeros((2, 50, 50), int)
    for left, width, bottom, height, weight, side in rows:
        grid[side, left : left + width + 1, bottom : bottom + height + 1] += weight
    return grid.max()


place, size = st.integers(0, 30), st.integers(0, 15)
ROWS = st.lists(st.tuples(place, size, place, size, st.integers(1, 3), st.integers(0, 1)), max_size=40)


@given(ROWS, st.integers(1, 6))
def test_the_heaviest_point_is_always_merged_first(rows, min_weight):
    label = merge(rectangles(rows), min_weight)
    groups = [[row for row, own in zip(rows, label, strict=True) if own == n] for n in range(label.max(initial=-1) + 1)]
    left_over = [row for row, own in zip(rows, label, strict=True) if own == UNMERGED]
    assert heaviest_point(left_over) < min_weight
    for group in sorted(groups, key=heaviest_point):
        left_over += group
        assert min_weight <= sum(row[4] for row in group) == heaviest_point(group)
    if groups:
        assert max(map(heaviest_point, groups)) == heaviest_point(rows)


@given(ROWS)
def test_the_order_of_the_evidence_does_not_matter(rows):
    assert merge(rectangles(rows), 2).tolist() == merge(rectangles(rows[::-1]), 2).tolist()[::-1]


def test_a_stray_item_does_not_cut_a_breakpoint_in_two():
    stray = (0, 11, 0, 100, 1, 0)
    label = merge(rectangles([stray] + [(left, 100, 50, 100, 1, 0) for left in (10, 11, 40, 50)]), 4)
    assert label.tolist() == [UNMERGED, 0, 0, 0, 0]


def test_a_pile_up_is_counted_in_full():
    corners = np.random.default_rng(1).integers(0, 200, (20_000, 2))
    label = merge(rectangles([(x, 400, y, 400, 1, 0) for x, y in corners]), 4)
    assert (label == 0).mean() > 0.95
