"""Merge evidence whose intervals intersect at both ends (Layer et al. 2012, section 5.1).

An item is a rectangle: its first interval by its second. The paper merges intersecting rectangles in any order, and
each merge shrinks the result, so one stray item met early can cut a breakpoint's evidence in two. Here the point under
the most weight is merged first, which is one of the orders that the paper allows.
"""

import heapq
from typing import NamedTuple

import numpy as np

from destruct.callers.intervals.evidence import Evidence
from destruct.model.arrays import Ints, group_starts
from destruct.runtime.kernel import kernel

UNMERGED = -1

# In a pile-up, the heaviest point is sought among this many items. Every item over that point is still counted.
_SEARCH_SIZE = 128


class _Rectangles(NamedTuple):
    """Inclusive bounds; sorted by component, then by `left`."""

    left: Ints
    right: Ints
    bottom: Ints
    top: Ints
    weight: Ints


def merge(evidence: Evidence, min_weight: int) -> Ints:
    """Number the breakpoints that reach `min_weight`; return each item's breakpoint, or UNMERGED."""
    first, second = evidence.first, evidence.second
    weight = evidence.items["weight"].astype(np.int64)
    item, component = np.arange(len(weight)), evidence.variety
    for intervals in (first, second, first):
        order, component = _split_at_gaps(component, intervals["low"][item], intervals["high"][item])
        heavy = np.bincount(component, weight[item[order]])[component] >= min_weight
        item, component = item[order][heavy], component[heavy]

    breakpoint_of = np.full(len(weight), UNMERGED)
    if len(item):
        # Sorting on every bound makes the result independent of the order of the inputs.
        bounds = [intervals[bound][item] for intervals in (first, second) for bound in ("low", "high")]
        order = np.lexsort((*bounds[::-1], component))
        rectangles = _Rectangles(*(column[order] for column in (*bounds, weight[item])))
        starts = np.unique(group_starts(component, component[-1] + 1))
        breakpoint_of[item[order]] = _merge_components(rectangles, starts, min_weight)
    return breakpoint_of


def _split_at_gaps(group: Ints, low: Ints, high: Ints) -> tuple[Ints, Ints]:
    """Sort intervals by group and start, and number the runs that overlap."""
    order = np.lexsort((low, group))
    return order, _number_runs(group[order], low[order], high[order])


@kernel
def _number_runs(group: Ints, low: Ints, high: Ints) -> Ints:
    run = np.empty(len(group), np.int64)
    count, reach = 0, 0
    for i in range(len(group)):
        if i == 0 or group[i] != group[i - 1] or low[i] > reach:
            count, reach = count + 1, high[i]
        reach = max(reach, high[i])
        run[i] = count - 1
    return run


@kernel
def _merge_components(boxes: _Rectangles, starts: Ints, min_weight: int) -> Ints:
    label = np.full(len(boxes.left), UNMERGED, np.int64)
    over = np.empty(len(boxes.left), np.int64)
    count = 0
    for component in range(len(starts) - 1):
        begin, end = starts[component], starts[component + 1]
        widest = 0
        for i in range(begin, end):
            widest = max(widest, boxes.right[i] - boxes.left[i])
        # The heaviest point lies on some left edge. Weights only fall as items are taken, so an edge's last known
        # weight is an upper bound, and only the head of the queue needs weighing again.
        queue = [(-(1 << 62), end - 1)]
        for i in range(begin, end - 1):
            if boxes.left[i] != boxes.left[i + 1]:
                heapq.heappush(queue, (-(1 << 62), i))
        while queue:
            edge = heapq.heappop(queue)[1]
            found = _items_over(boxes, label, begin, edge, widest, over)
            weight, height = _heaviest_height(boxes, over[:found])
            if weight < min_weight:
                continue
            if not queue or weight >= -queue[0][0]:
                _take(boxes, label, over[:found], height, count)
                count += 1
            heapq.heappush(queue, (-weight, edge))
    return label


@kernel(allocates=False)
def _items_over(boxes: _Rectangles, label: Ints, begin: int, edge: int, widest: int, over: Ints) -> int:
    """List the unmerged items that cover the left edge of item `edge`."""
    x, found = boxes.left[edge], 0
    for i in range(edge, begin - 1, -1):
        if boxes.left[i] < x - widest:
            break
        if label[i] == UNMERGED and boxes.right[i] >= x:
            over[found] = i
            found += 1
    return found


@kernel(allocates=False)
def _heaviest_height(boxes: _Rectangles, over: Ints) -> tuple[int, int]:
    """The most weight that these items lay on one coordinate of their second interval, and that coordinate."""
    stride = 1 + len(over) // _SEARCH_SIZE
    best, best_height = 0, 0
    for candidate in range(0, len(over), stride):
        height = boxes.bottom[over[candidate]]
        weight = _weight_at(boxes, over, stride, height)
        if weight > best:
            best, best_height = weight, height
    return _weight_at(boxes, over, 1, best_height), best_height


@kernel(allocates=False)
def _weight_at(boxes: _Rectangles, over: Ints, stride: int, height: int) -> int:
    weight = 0
    for i in range(0, len(over), stride):
        if boxes.bottom[over[i]] <= height <= boxes.top[over[i]]:
            weight += boxes.weight[over[i]]
    return weight


@kernel(allocates=False)
def _take(boxes: _Rectangles, label: Ints, over: Ints, height: int, number: int) -> None:
    for i in over:
        if boxes.bottom[i] <= height <= boxes.top[i]:
            label[i] = number
