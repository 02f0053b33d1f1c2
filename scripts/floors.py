"""Figures that may not fall."""

import sys
from collections.abc import Iterable
from typing import NamedTuple

from scripts.benchmarks.harness import print_table


class Floor(NamedTuple):
    name: str
    value: float | None
    least: float | None = None
    most: float | None = None

    @property
    def holds(self) -> bool:
        if self.value is None:
            return False
        return (self.least is None or self.value >= self.least) and (self.most is None or self.value <= self.most)


def enforce(title: str, floors: Iterable[Floor]) -> None:
    """Print every figure beside its limit, and exit with a failure if any is beyond it."""
    checked = list(floors)
    rows = [[*floor, "ok" if floor.holds else "FAILED"] for floor in checked]
    print_table(title, ["Check", "measured", "at least", "at most", "result"], rows)
    if failed := [floor.name for floor in checked if not floor.holds]:
        sys.exit(f"Beyond its limit: {'; '.join(failed)}")
