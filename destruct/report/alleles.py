"""Put each call's fragments on its allele, as the written junction reads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from destruct.model.arrays import Bytes, Int32s, Ints, Rows, group_starts, join_rows, rank_in_run, take_rows
from destruct.model.bases import COMPLEMENT, UNKNOWN, encode
from destruct.model.junction import Junction
from destruct.resolve.candidates import Candidate
from destruct.resolve.support import SUPPORT
from destruct.score.stage import Trace

UNLIMITED = 1 << 30

_LEAST_REACH, _REACH_STEP = 100, 20
_FLANK = 100  # of the whole chain, within which a step is sought
_ANCHOR = 20  # bases on each side of a step by which it is recognised
_MISMATCH = -3


class Frame(NamedTuple):
    """A place `p` on the candidate's allele is `sign * p + shift` on the call's."""

    sign: int
    shift: int
    gap: int  # bases between the call's ends
    low: int = -UNLIMITED  # in a chain, the places at which the allele leaves the two loci
    high: int = UNLIMITED


def oriented_bases(genome: Bytes, coordinates: Ints) -> Bytes:
    """The base at each oriented coordinate. The axis begins and ends with unknown bases."""
    codes = genome[np.minimum(np.abs(coordinates), len(genome) - 1)]
    return np.where(coordinates < 0, COMPLEMENT[codes], codes)


def frame_of(genome: Bytes, junction: Junction, first: int, second: int, candidate: Candidate) -> Frame:
    """`first` and `second` are the junction's ends as oriented coordinates."""
    length = len(candidate.inserted)
    written = len(junction.inserted) + len(junction.inserted_end or "")
    turned = abs(candidate.far - first) < abs(candidate.near - first)
    moved = (candidate.far if turned else candidate.near) - first
    gap = length + candidate.near + candidate.far - first - second
    if gap == written or (junction.inserted_end is not None and abs(moved) <= length):
        return Frame(-1, moved + length, gap) if turned else Frame(1, moved, gap)
    return _frame_in_chain(genome, encode(junction.inserted), first, second, candidate)


def _frame_in_chain(genome: Bytes, inserted: Bytes, first: int, second: int, whole: Candidate) -> Frame:
    """A step's fragments were aligned to the whole chain, so find the step in that."""

    def allele(near: int, between: Bytes, far: int, flank: int) -> Bytes:
        steps = np.arange(flank)
        sides = oriented_bases(genome, near - steps[::-1]), oriented_bases(genome, steps - far)
        return np.concatenate((sides[0], between, sides[1]))

    def matched(bases: Bytes, end: int) -> int:
        """How far bases that lead away from a break go on following the reference."""
        same = bases == oriented_bases(genome, end - np.arange(len(bases)))
        length = int(np.cumsum(np.append(0, np.where(same, 1, _MISMATCH))).argmax())
        return UNLIMITED if length == len(bases) else length

    padding = np.full(len(inserted), UNKNOWN, np.uint8)
    forward, step = allele(whole.near, whole.bases, whole.far, _FLANK), allele(first, inserted, second, _ANCHOR)
    strands = np.stack((forward, COMPLEMENT[forward[::-1]]))
    padded = np.hstack((strands, np.stack((padding, padding))))
    scores = (sliding_window_view(padded, len(step), axis=1) == step).sum(axis=2)
    turned, at = divmod(int(scores.argmax()), scores.shape[1])
    bases, at, gap = strands[turned], at + _ANCHOR, len(inserted)
    shift = _FLANK - at + turned * len(whole.inserted)
    low, high = -matched(bases[:at][::-1], first), gap + matched(COMPLEMENT[bases[at + gap :]], second)
    return Frame(1 - 2 * turned, shift, gap, low, high)


def joined_support(traces: Sequence[Trace]) -> tuple[Rows, Ints]:
    """All calls' rows of SUPPORT, and the place of each row's call."""
    sizes = np.array([len(trace.support) for trace in traces], np.int64)
    return join_rows([trace.support for trace in traces], SUPPORT), np.repeat(np.arange(len(traces)), sizes)


def shown_fragments(
    traces: Sequence[Trace], frames: Ints, library_sample: Ints, samples: int, most: int
) -> tuple[Ints, Int32s, Ints]:
    """`Views.fragment_starts` and `.fragments`, and for each call how far its reads reach from the junction.

    Where there are too many, the hash of the name picks a fair sample.
    """
    support, call = joined_support(traces)
    group = call * samples + library_sample[support["library"]]
    order = np.lexsort((support["name"], group))
    order = order[rank_in_run(group_starts(group, len(traces) * samples)) < most]
    support, call, group = take_rows(support, order), call[order], group[order]

    sign, shift, gap = frames[call, :3].T
    places = np.stack((support["begin"], support["end"]), axis=2).reshape(-1, 4)
    places = np.where(sign[:, None] < 0, -places[:, ::-1], places) + shift[:, None]
    places[np.repeat(places[:, ::2] == places[:, 1::2], 2, axis=1)] = 0  # a read that is not aligned
    left = np.where(places[:, 0] < places[:, 1], places[:, 0], places[:, 2])
    order = np.lexsort((left, ~support["split"], group))

    reach = np.full(len(traces), _LEAST_REACH)
    np.maximum.at(reach, call, np.maximum(-places.min(axis=1), places.max(axis=1) - gap))
    fragments = np.column_stack((places, support["split"])).astype(np.int32)[order]
    return group_starts(group, len(traces) * samples), fragments, reach + -reach % _REACH_STEP
