"""The parts that the panels of a figure share: scales, axes, depth and samples' names."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from destruct.model.calls import Sample
from destruct.report.phrases import shortened
from destruct.report.shapes import Shape

WIDTH, MARGIN, LEFT, RIGHT = 900, 14, 146, 886

_ROUND = (1, 1.5, 2, 3, 4, 5, 6, 8, 10)
_TICK_ROOM = 80
_NAME_LETTERS = 15


class Scale(NamedTuple):
    """From bases between `low` and `high` to places between `left` and `right`."""

    low: int
    high: int
    left: float
    right: float

    def __call__(self, base: float) -> float:
        share = (base - self.low) / max(self.high - self.low, 1)
        return self.left + (self.right - self.left) * (0 if share < 0 else 1 if share > 1 else share)


def round_up(value: float, choices: Sequence[float] = _ROUND) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    return choices[bisect_left(choices, value / power)] * power


def depth_limit(depths: Sequence[Sequence[float]]) -> float:
    """A comparison with NaN is false, so unread bins drop out."""
    return round_up(max([depth for each in depths for depth in each if depth > 5], default=5))


def depth_area(depths: Sequence[float], left: float, right: float, base: int, per_read: float) -> str:
    floor = base + 0.5
    heights = [floor - depth * per_read if depth > 0 else floor for depth in depths]
    return _steps(round(left), round(right), len(depths)) % (base, *heights, base)


@lru_cache(maxsize=256)
def _steps(left: int, right: int, count: int) -> str:
    """A path whose heights are yet to be filled in. Most figures have the same ones, and there may be thousands."""
    edges = (left + (right - left) * number // count for number in range(1, count + 1))
    return f"M{left} %d{''.join(f'V%dH{edge}' for edge in edges)}V%dZ"


def depth_axis(limit: float, top: int, base: int) -> list[Shape]:
    return [("axis", f"M{LEFT - 3} {top}H{LEFT}V{base}H{LEFT - 3}"), ("tick-end", LEFT - 6, top + 7, f"{limit:g}x")]


def sample_label(sample: Sample, top: int) -> list[Shape]:
    name = shortened(sample.name, _NAME_LETTERS)
    if sample.role == "sample" or sample.name.lower() == sample.role:
        return [("label", MARGIN, top + 12, name)]
    return [("label", MARGIN, top + 12, name), ("note", MARGIN, top + 25, sample.role)]


def position_axis(scale: Scale, y: int) -> list[Shape]:
    """Round positions, counted from 1. The scale may run backwards."""
    low, high = sorted(scale[:2])
    step = max(int(round_up(max(high - low, 1) * _TICK_ROOM / max(scale.right - scale.left, 1), (1, 2, 5, 10))), 1)
    unit, name = (1e6, " Mb") if step >= 100_000 else (1e3, " kb") if step >= 1000 else (1, "")
    path, shapes = f"M{scale.left:.0f} {y}H{scale.right:.0f}", list[Shape]()
    for position in range(max(low // step + 1, 1) * step, high + 1, step):
        x = round(scale.left + (scale.right - scale.left) * (position - 0.5 - scale.low) / (scale.high - scale.low))
        if scale.left + 22 < x < scale.right - 22:
            path += f"M{x} {y}V{y + 4}"
            shapes.append(("tick", x, y + 15, f"{position / unit:,.10g}{name}"))
    return [("axis", path), *shapes]


def end_marker(number: int, x: float, y: int, pointing: int) -> list[Shape]:
    """A numbered tag over the kept side, whose tip is at the break."""
    neck, tail = round(x - 6 * pointing), round(x - 20 * pointing)
    outline = f"M{x:.1f} {y}L{neck} {y - 6}H{tail}V{y + 6}H{neck}Z"
    return [
        ("first" if number == 1 else "second", outline),
        ("end-number", round(x - 12 * pointing), y + 4, str(number)),
    ]
