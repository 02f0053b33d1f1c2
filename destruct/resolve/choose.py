"""From all candidates and their support to the junctions that are kept."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Bools, Ints, Rows, group_starts, join_rows, run_starts, take_rows
from destruct.resolve.candidates import Candidates
from destruct.resolve.cover import greedy_cover, near_best
from destruct.resolve.placement import Coverage, most_likely
from destruct.resolve.reciprocal import reciprocal_partners
from destruct.resolve.support import SUPPORT
from destruct.resolve.witnesses import is_sound
from destruct.runtime.stored import Stored
from destruct.scan.stage import Totals
from destruct.settings.resolve import ResolveSettings

_PRECISE_BONUS = 2  # a fragment; an estimate fitted to the pairs' lengths would otherwise edge out the exact junction
_SAME_JUNCTION = 50  # precise junctions this close at both ends are one event, told two ways
_SAME_END = 20  # and so is a much weaker one that has just one end this close


class Resolved(NamedTuple):
    junctions: Candidates
    support: Rows  # of SUPPORT, by junction, which `candidate` now numbers
    alternatives: Rows  # of ALTERNATIVE, by junction
    explained: Bools  # for each fragment of the run

    @property
    def support_starts(self) -> Ints:
        return group_starts(self.support["candidate"], len(self.junctions.rows))


class Samples(NamedTuple):
    library_sample: Ints
    is_normal: Bools


def choose(
    nominated: Stored[Candidates],
    realigned: Sequence[Stored[Rows]],
    fragments: int,
    samples: Samples,
    totals: Sequence[Stored[Totals]],
    longest: int,
    primary: Ints,
    find_duplicates: bool,
    settings: ResolveSettings,
) -> Resolved:
    candidates = nominated.load()
    rows = candidates.rows
    support = distinct_support(join_rows([part.load() for part in realigned], SUPPORT), samples, find_duplicates)
    support = take_rows(support, is_sound(rows, support)[support["candidate"]])
    candidate, fragment = support["candidate"].astype(np.int64), support["fragment"].astype(np.int64)
    gain = support["gain"] + np.where((rows["slack"] == 0) & (rows["far"] != 0), _PRECISE_BONUS, 0)[candidate]

    # Set cover; ties go to the better fit, and then to the smaller event.
    open_to = near_best(fragment, gain, fragments, settings.cover_margin)
    total = np.bincount(candidate[open_to], gain[open_to], len(rows))
    preference = np.empty(len(rows), np.int64)
    preference[np.lexsort((rows["inserted"], abs(abs(rows["near"]) - abs(rows["far"])), -total))] = np.arange(len(rows))
    owner = greedy_cover(candidate[open_to], fragment[open_to], preference, fragments).fragment_owner

    coverage = Coverage([each.load().depth for each in totals], longest, primary)
    group_best, alternatives = most_likely(rows, candidate, fragment, owner, gain, preference, coverage)
    own = support["owned"] = np.append(group_best, -1)[owner[fragment]] == candidate
    size = np.bincount(candidate[own], minlength=len(rows))
    size[_unsupported(rows, size, settings.min_fragments)] = 0
    keeper = _absorb(rows, size, longest)

    # Set cover must never hide a normal's fragments: they count for every junction that they fit.
    counted = samples.is_normal[samples.library_sample[support["library"]]] & (keeper[candidate] == candidate)
    counted[own] = True
    kept = np.flatnonzero(keeper == np.arange(len(rows)))
    number = np.full(len(rows) + 1, -1)
    number[kept] = np.arange(len(kept))
    support["candidate"] = number[keeper[candidate]]
    _shift_absorbed(support, rows, candidate, keeper)
    support = distinct_support(take_rows(support, counted & (support["candidate"] >= 0)), samples, find_duplicates)
    alternatives["junction"] = number[alternatives["junction"]]
    alternatives = alternatives[alternatives["junction"] >= 0]
    explained = np.zeros(fragments, np.bool_)
    explained[support["fragment"]] = True
    return Resolved(
        candidates.take(kept), support, alternatives[np.argsort(alternatives["junction"], kind="stable")], explained
    )


def distinct_support(support: Rows, samples: Samples, find_duplicates: bool) -> Rows:
    """Sorted by candidate, with each fragment once. Duplicates that the aligner placed apart meet again here."""
    order = np.lexsort(
        (-support["gain"], ~support["owned"], support["name"], support["fragment"], support["candidate"])
    )
    order = order[run_starts(*(support[name][order] for name in ("candidate", "fragment", "name")))[:-1]]
    support = take_rows(support, order)
    if not find_duplicates or not len(support):
        return support
    keys = support["candidate"], samples.library_sample[support["library"]], *support["outer"].T
    order = np.lexsort((support["name"], ~support["owned"], *keys[::-1]))
    starts = run_starts(*(key[order] for key in keys))[:-1]
    copies = np.add.reduceat(support["copies"][order].astype(np.int64), starts)
    support = take_rows(support, order[starts])
    support["copies"] = np.minimum(copies, np.iinfo(np.int16).max)
    return support


def _unsupported(rows: Rows, size: Ints, least: int) -> Ints:
    """Those with too few fragments. One is enough for the other junction of a balanced rearrangement."""
    few = np.flatnonzero((size > 0) & (size < least))
    return few[reciprocal_partners(take_rows(rows, few), take_rows(rows, size >= least)) < 0]


def _absorb(rows: Rows, size: Ints, longest: int) -> Ints:
    """For each candidate, itself or the stronger one of which it is a poor copy; -1 if it has no fragments.

    Read errors and repeats leave a few fragments over that prefer a slightly different junction.
    """
    keeper = np.full(len(rows), -1)
    chosen = np.flatnonzero(size)
    chosen = chosen[np.lexsort((rows["far"][chosen] == 0, -size[chosen] * np.where(rows["slack"][chosen], 1, 2)))]
    kept: dict[int, list[tuple[int, int, int, int, int]]] = {}
    columns = (chosen, size[chosen], *(rows[name][chosen] for name in ("near", "far", "homology", "slack")))
    for index, count, near, far, homology, slack in zip(*(column.tolist() for column in columns), strict=True):
        ends = ((near, far), (far, near))[: 2 if far else 1]
        spread = homology + (slack and longest // 2)
        stronger = (
            other
            for one, two in ends
            for step in (-1, 0, 1)
            for other, other_count, other_one, other_two, other_spread in kept.get(one // longest + step, ())
            if max(abs(one - other_one), abs(two - other_two) if two else 0) <= _SAME_JUNCTION + spread + other_spread
            or (abs(one - other_one) <= _SAME_END + spread and 4 * count <= other_count)
        )
        keeper[index] = next(stronger, index)
        for one, two in ends if keeper[index] == index else ():
            kept.setdefault(one // longest, []).append((index, count, one, two, homology + (slack and longest // 2)))
    return keeper


def _shift_absorbed(support: Rows, rows: Rows, candidate: Ints, keeper: Ints) -> None:
    """Move the places of absorbed fragments onto their keeper's allele."""
    moved = np.flatnonzero((keeper[candidate] != candidate) & (keeper[candidate] >= 0))
    ours, theirs = rows[candidate[moved]], rows[keeper[candidate[moved]]]
    gaps = [abs(ours[one] - theirs[other]) for one, other in product(("near", "far"), repeat=2)]
    closest = np.argmin(gaps, axis=0)
    turned = (closest == 1) | (closest == 2)
    # Our first base after `near` lies here on their allele, going by the pair of ends that agree.
    shifts = (
        ours["near"] - theirs["near"],
        theirs["inserted"] + theirs["far"] - ours["near"],
        ours["far"] - theirs["near"] + ours["inserted"],
        theirs["inserted"] + theirs["far"] - ours["far"] - ours["inserted"],
    )
    shift = np.choose(closest, shifts)[:, None]
    begin, end, outer = (support[name][moved] for name in ("begin", "end", "outer"))
    turned = turned[:, None]
    support["begin"][moved] = np.where(turned, shift - end[:, ::-1], begin + shift)
    support["end"][moved] = np.where(turned, shift - begin[:, ::-1], end + shift)
    support["outer"][moved] = np.where(turned, shift - outer[:, ::-1], outer + shift)
