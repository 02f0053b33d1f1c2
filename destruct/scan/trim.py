"""Cut what is not the patient's sequence from a read's 3' end. Bases and qualities are in sequencing order."""

import numpy as np

from destruct.formats.memory import widen
from destruct.model.arrays import Bytes
from destruct.model.bases import encode
from destruct.runtime.kernel import kernel
from destruct.scan.rules import ADAPTER, DARK_TAIL, POOR_TAIL

UNTRIMMED, AT_ADAPTER, AT_DARK_TAIL, AT_POOR_TAIL = range(4)

# How adapters begin: Illumina's TruSeq and Nextera, and MGI's two.
_SEQUENCES = np.array([encode(text) for text in ("AGATCGGAAGAGC", "CTGTCTCTTATAC", "AAGTCGGAGGCCA", "AAGTCGGATCGTA")])
_ADAPTER_LENGTH = _SEQUENCES.shape[1]
_ADAPTERS = _SEQUENCES @ 16 ** np.arange(_ADAPTER_LENGTH)
_EACH_BASE = int("1" * _ADAPTER_LENGTH, 16)
_LEAST_ADAPTER, _OVERRUN, _MISMATCHES = ADAPTER.least, ADAPTER.overrun, ADAPTER.mismatches
# Two-colour sequencers call G when they see no light, and a read that loses phase where GC is rich drifts to C or G.
_C, _G = 1, 2
_LEAST_RUN, _OTHER_COST = DARK_TAIL.least, DARK_TAIL.other_cost
_HEAD, _HEAD_SHARE = POOR_TAIL.head, POOR_TAIL.head_share


@kernel(allocates=False)
def adapter_start(bases: Bytes, aligned: int) -> int:
    """The bases from each start on are kept in one word, four bits each, and compared with an adapter at once."""
    word = mask = 0
    first, top = max(0, aligned - _OVERRUN), 4 * (_ADAPTER_LENGTH - 1)
    for last in range(first, len(bases) - _LEAST_ADAPTER + _ADAPTER_LENGTH):
        word, mask = word >> 4, mask >> 4
        if last < len(bases):
            word, mask = word | widen(bases[np.uint64(last)]) << top, mask | 1 << top
        if mask & 1:
            for adapter in range(len(_ADAPTERS)):
                differing = word ^ _ADAPTERS[adapter]
                differing = np.uint64((differing | differing >> 1 | differing >> 2) & mask)
                if widen(differing * np.uint64(_EACH_BASE)) >> top & 15 <= (_MISMATCHES if mask >> top else 0):
                    return last + 1 - _ADAPTER_LENGTH
    return len(bases)


@kernel(allocates=False)
def run_start(bases: Bytes, base: int) -> int:
    """Where a tail that is mostly one base begins."""
    score, best, start = 0, _LEAST_RUN - 1, len(bases)
    for i in range(len(bases) - 1, -1, -1):
        score += 1 if bases[i] == base else -_OTHER_COST
        if score > best:
            best, start = score, i
        elif score < -_OTHER_COST * _LEAST_RUN:
            break
    return start


@kernel(allocates=False)
def poor_tail_start(qualities: Bytes, tail_quality: int) -> int:
    """The cut that removes most shortfall below the threshold, which is lowered for a read that is poor all along."""
    head = qualities[:_HEAD]
    total = 0
    for i in range(len(head)):
        total += head[i]
    threshold = min(tail_quality, int(_HEAD_SHARE * total / max(len(head), 1)))
    shortfall, best, start = 0, 0, len(qualities)
    for i in range(len(qualities) - 1, -1, -1):
        shortfall += threshold - widen(qualities[np.uint64(i)])
        if shortfall > best:
            best, start = shortfall, i
        elif shortfall + i * threshold <= best:  # the rest cannot make it up
            break
    return start


@kernel(allocates=False)
def trimmed_length(bases: Bytes, qualities: Bytes, aligned: int, tail_quality: int) -> tuple[int, int]:
    """The bases worth keeping, never fewer than the `aligned` ones; and what made the cut."""
    if aligned >= len(bases):
        return len(bases), UNTRIMMED
    adapter, dark = adapter_start(bases, aligned), min(run_start(bases, _G), run_start(bases, _C))
    length = min(adapter, dark, poor_tail_start(qualities, tail_quality))
    cause = AT_ADAPTER if length == adapter else AT_DARK_TAIL if length == dark else AT_POOR_TAIL
    return max(length, aligned), cause if length < len(bases) else UNTRIMMED
