"""Sorting and look-up for large arrays of integers.

numpy sorts plain values with vector instructions, some ten times as fast as it finds a stable order or fills a hash
table. So keys are packed into one word with their row's number, and those words are sorted.
"""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from destruct.model.arrays import Bools, Ints, run_starts

Values = TypeVar("Values", bound=NDArray[Any])

_FEW = 400  # rows, for which packing costs more than it saves


def sort_order(*keys: NDArray[Any]) -> Ints:
    """The stable order by the first key, then by the second, and so on. Keys are integers or truth values."""
    if len(keys[0]) < _FEW:
        return np.lexsort(keys[::-1])
    order, tied = np.arange(len(keys[0])), np.arange(len(keys[0]))
    packed, waiting, field, left = np.zeros(len(order), np.uint64), list(keys), np.zeros(0, np.uint64), 0
    # Each round sorts the rows that are still tied, by their run and by as many further bits of the keys as fit.
    while len(tied) and (waiting or left):
        rows, row_bits = order[tied], (len(tied) - 1).bit_length()
        room = 64 - row_bits - int(packed[-1]).bit_length()
        while room and (waiting or left):
            if not left:
                field = _above_least(waiting.pop(0)[rows])
                left = int(field.max()).bit_length()
            taken = min(left, room)
            left, room = left - taken, room - taken
            packed = packed << np.uint64(taken) | field >> np.uint64(left) & np.uint64((1 << taken) - 1)
        packed = packed << np.uint64(row_bits) | np.arange(len(tied), dtype=np.uint64)
        packed.sort()
        moved = (packed & np.uint64((1 << row_bits) - 1)).view(np.int64)
        order[tied], packed = rows[moved], packed >> np.uint64(row_bits)
        if waiting or left:
            follows = np.append(False, packed[1:] == packed[:-1])
            still = np.flatnonzero(follows | np.roll(follows, -1))
            tied, field, packed = tied[still], field[moved[still]], np.cumsum(~follows[still], dtype=np.uint64)
    return order


def _above_least(key: NDArray[Any]) -> NDArray[np.uint64]:
    wide = key.astype(np.uint64 if key.dtype.kind == "u" else np.int64, casting="safe")
    wide -= wide.min()
    return wide.view(np.uint64)


def distinct(values: Values) -> Values:
    """Each value once, in order."""
    ordered: Any = np.sort(values)
    return ordered[run_starts(ordered)[:-1]]  # type: ignore[no-any-return]


def is_among(values: Values, ordered: Values) -> Bools:
    """Whether each value is in a sorted array."""
    if not len(ordered):
        return np.zeros(len(values), np.bool_)
    order, found = values.argsort(), np.empty(len(values), np.bool_)  # in order, the search stays in the cache
    sought = values[order]
    found[order] = ordered.take(ordered.searchsorted(sought), mode="clip") == sought
    return found
