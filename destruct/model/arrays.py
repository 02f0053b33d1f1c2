"""Names for array types, and helpers for arrays sorted into groups."""

import dataclasses
from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")

Bytes = NDArray[np.uint8]
Ints = NDArray[np.int64]
Int32s = NDArray[np.int32]
Hashes = NDArray[np.uint64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Rows = NDArray[np.void]  # a structured array; the module that defines its dtype documents the fields
Row = Any  # one of its rows; in a kernel, the fields are attributes

_SAMPLED_PER_SHARE, _SAMPLED_AT_A_CUT = 500, 10


def group_starts(group: Ints, count: int) -> Ints:
    """Offsets such that, with members sorted by group, group `g` is `starts[g]:starts[g + 1]`."""
    return offsets(np.bincount(group, minlength=count))


def offsets(lengths: NDArray[np.integer] | Bools) -> Ints:
    """Where each of these runs begins when they are laid end to end, and then their total."""
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    return starts


def ranges(begin: Ints, end: Ints) -> Ints:
    """The concatenation of `arange(begin[i], end[i])`."""
    starts = offsets(end - begin)
    return np.arange(starts[-1]) + np.repeat(begin - starts[:-1], end - begin)


def take_ranges(values: Bytes, begin: Ints, end: Ints, at_once: int = 1 << 13) -> Bytes:
    """`values[ranges(begin, end)]`, a few ranges at a time, since the index is many times the size of the result."""
    starts = offsets(end - begin)
    taken = np.empty(starts[-1], values.dtype)
    for first in range(0, len(begin), at_once):
        stop = min(first + at_once, len(begin))
        taken[starts[first] : starts[stop]] = values[ranges(begin[first:stop], end[first:stop])]
    return taken


def as_record(values: T) -> T:
    """A dataclass of numbers as a numpy record with the same attributes, which a kernel can take."""
    fields = dataclasses.fields(values)  # type: ignore[arg-type]
    dtype = np.dtype([(field.name, field.type) for field in fields], align=True)
    return cast(T, np.rec.array(tuple(getattr(values, field.name) for field in fields), dtype)[()])


def join_rows(tables: Sequence[Rows], dtype: np.dtype[np.void]) -> Rows:
    """Concatenate as bytes; numpy would copy a structured array field by field."""
    parts = [np.ascontiguousarray(table).view(np.uint8) for table in tables]
    return np.concatenate([np.zeros(0, np.uint8), *parts]).view(dtype)


def run_starts(*columns: NDArray[Any]) -> Ints:
    """Where each run of equal rows begins in sorted columns, and then their length."""
    changes = np.ones(len(columns[0]) + 1, np.bool_)
    changes[1:-1] = np.logical_or.reduce([column[1:] != column[:-1] for column in columns])
    return np.flatnonzero(changes)


def within(coordinates: Ints, intervals: Sequence[tuple[int, int]] | Ints) -> Bools:
    """Whether each coordinate lies in one of some sorted, disjoint, half-open intervals."""
    return np.searchsorted(np.array(intervals, np.int64).ravel(), coordinates, "right") % 2 == 1


def take_rows(rows: Rows, chosen: Ints | Bools) -> Rows:
    """`rows[chosen]`, copying whole rows at a time."""
    return rows.view(np.dtype((np.void, rows.itemsize)))[chosen].view(rows.dtype)


def slice_by(rows: Rows, field: str, low: int, high: int) -> Rows:
    """The rows whose sorted `field` lies in a half-open range, found without reading the others."""
    return rows[bisect_left(rows[field], low) : bisect_left(rows[field], high)]


def sparse_shares(columns: Sequence[Ints], size: int) -> list[tuple[int, int]]:
    """Half-open ranges that cover all integers, each with about `size` of the values in some sorted columns.

    Each cut is in the widest gap among the thousands of values around it, so it does not part those that lie close.
    """
    step = max(size // _SAMPLED_PER_SHARE, 1)
    sample = np.sort(np.concatenate([np.zeros(0, np.int64), *(column[step // 2 :: step] for column in columns)]))
    count, cuts = -(-len(sample) * step // size), []
    for middle in (np.arange(1, count) * len(sample) // max(count, 1)).tolist():
        low, high = sample.take([middle - _SAMPLED_AT_A_CUT, middle + _SAMPLED_AT_A_CUT], mode="clip").tolist()
        near = np.sort(np.concatenate([each[bisect_left(each, low) : bisect_left(each, high + 1)] for each in columns]))
        if low < high:
            widest = int(np.diff(near).argmax())
            cuts.append((int(near[widest]) + int(near[widest + 1]) + 1) // 2)
    limit = np.iinfo(np.int64).max
    return list(pairwise([-limit, *sorted(set(cuts)), limit]))


def rank_in_run(starts: Ints) -> Ints:
    """Each member's place in its run, given the runs' offsets."""
    return np.arange(starts[-1]) - np.repeat(starts[:-1], np.diff(starts))
