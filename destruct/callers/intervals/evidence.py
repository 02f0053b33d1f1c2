"""The one form that every kind of evidence takes: two probability intervals, a weight and a sample.

A new kind needs only a function that returns `Evidence`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Bools, Floats, Ints, Rows
from destruct.model.genome import SPACER, Contigs
from destruct.settings.intervals import IntervalsSettings


class Kind(IntEnum):
    PAIR = 0
    SPLIT = 1
    SITE = 2


NO_SAMPLE = -1

# Where the last kept base of one end may lie, in inclusive global coordinates. Across the core, the log probability
# is read from `Evidence.table`; from the core out to `low` and `high` it falls by `decay` a base.
INTERVAL = np.dtype(
    [
        ("low", np.int64),
        ("high", np.int64),
        ("core_low", np.int64),
        ("core_high", np.int64),
        ("table_at", np.int32),  # the entry for `core_low`
        ("decay", np.float32),
        ("table_step", np.int8),  # 1 or -1 as the table runs with the reference or against it; 0 for a flat core
        ("keeps_left", np.bool_),  # a `+` end
    ],
    align=True,
)
ITEM = np.dtype(
    [
        ("weight", np.int32),
        ("sample", np.int32),
        ("kind", np.uint8),
        ("oriented", np.bool_),  # false for each guess at a site whose sides are not stated
        ("ambiguous", np.bool_),  # the aligner was unsure of one end
    ],
    align=True,
)


@dataclass(frozen=True)
class Evidence:
    items: Rows  # of ITEM
    first: Rows  # of INTERVAL: each item's end that is earlier in the reference
    second: Rows
    table: Floats = field(default_factory=lambda: np.zeros(1))

    @property
    def variety(self) -> Ints:
        """One number for each combination of sides. Only items of one variety can describe the same junction."""
        return 2 * self.first["keeps_left"].astype(np.int64) + self.second["keeps_left"]


class Reach(NamedTuple):
    """One end of some items, in oriented coordinates (see `model.evidence`), where `+` and `-` ends look alike."""

    begin: Ints  # the core, inclusive
    end: Ints
    margin: int = 0  # bases of falling probability on each side of it
    decay: float = 0.0
    table_at: Ints | None = None  # the table's entry for `begin`; None for a flat core


def make_items(count: int, kind: Kind, weight: int | Ints, sample: int | Ints, ambiguous: bool | Bools = False) -> Rows:
    items = np.zeros(count, ITEM)
    items["kind"], items["weight"], items["sample"], items["oriented"] = kind, weight, sample, True
    items["ambiguous"] = ambiguous
    return items


def is_sure(pieces: Rows, settings: IntervalsSettings) -> Bools:
    return pieces["mapping_quality"] >= settings.min_mapping_quality


def join_ends(one: Reach, other: Reach, contigs: Contigs, ordered: bool = False) -> tuple[Rows, Rows]:
    """The intervals of each item's two ends, the earlier in the reference first unless they are `ordered`."""
    a, b = _intervals(one, contigs), _intervals(other, contigs)
    swapped = (np.abs(one.begin) > np.abs(other.begin)) & (not ordered)
    a[swapped], b[swapped] = b[swapped], a[swapped]
    return a, b


def _intervals(reach: Reach, contigs: Contigs) -> Rows:
    intervals = np.zeros(len(reach.begin), INTERVAL)
    forward = reach.begin > 0
    intervals["keeps_left"], intervals["decay"] = forward, reach.decay
    intervals["core_low"], intervals["core_high"] = np.where(
        forward, [reach.begin, reach.end], [-reach.end, -reach.begin]
    )
    if reach.table_at is not None:
        intervals["table_at"] = np.where(forward, reach.table_at, reach.table_at + reach.end - reach.begin)
        intervals["table_step"] = np.where(forward, 1, -1)
    # Cut to the contig, so that evidence never meets across a contig's end.
    contig = contigs.starts[1:-1].searchsorted(np.abs(reach.begin) + SPACER // 2, "right")
    limits = contigs.starts[contig], contigs.starts[contig] + np.array(contigs.lengths)[contig] - 1
    intervals["low"] = (intervals["core_low"] - reach.margin).clip(*limits)
    intervals["high"] = (intervals["core_high"] + reach.margin).clip(*limits)
    return intervals


def pool(parts: Sequence[Evidence]) -> Evidence:
    """Put evidence of any kinds and samples together, without that which has no weight."""
    items, first, second, table = [np.zeros(0, ITEM)], [np.zeros(0, INTERVAL)], [np.zeros(0, INTERVAL)], [np.zeros(1)]
    for part in parts:
        kept = part.items["weight"] > 0
        items.append(part.items[kept])
        for pooled, intervals in ((first, part.first[kept]), (second, part.second[kept])):
            intervals["table_at"] += sum(map(len, table))
            pooled.append(intervals)
        table.append(part.table)
    return Evidence(
        np.concatenate(items, dtype=ITEM),
        np.concatenate(first, dtype=INTERVAL),
        np.concatenate(second, dtype=INTERVAL),
        np.concatenate(table),
    )
