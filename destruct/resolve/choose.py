"""From all candidates and their support to the junctions that are kept."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Bools, Ints, Rows, group_starts, join_rows, rank_in_run, run_starts, take_rows
from destruct.resolve.candidates import Candidates
from destruct.resolve.cover import greedy_cover, near_best
from destruct.resolve.support import SUPPORT
from destruct.runtime.stored import Stored
from destruct.settings.core import ResolveSettings

# Another place for a junction that explains its fragments nearly as well.
RIVAL = np.dtype([(name, np.int64) for name in ("junction", "near", "far", "deficit")])

_PRECISE_BONUS = 2  # a fragment; an estimate fitted to the pairs' lengths would otherwise edge out the exact junction
_SAME_BREAK = 50  # precise junctions this close at both ends are one event, told two ways
_MOST_RIVALS = 10


class Resolved(NamedTuple):
    junctions: Candidates
    support: Rows  # of SUPPORT, by junction, which `candidate` now numbers
    rivals: Rows  # of RIVAL, by junction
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
    longest: int,
    find_duplicates: bool,
    settings: ResolveSettings,
) -> Resolved:
    candidates = nominated.load()
    rows = candidates.rows
    support = distinct_support(join_rows([part.load() for part in realigned], SUPPORT), samples, find_duplicates)
    candidate, fragment = support["candidate"].astype(np.int64), support["fragment"].astype(np.int64)
    gain = support["gain"] + np.where((rows["slack"] == 0) & (rows["far"] != 0), _PRECISE_BONUS, 0)[candidate]

    # Set cover; ties go to the better fit, and then to the smaller event.
    open_to = near_best(fragment, gain, fragments, settings.cover_margin)
    total = np.bincount(candidate[open_to], gain[open_to], len(rows))
    preference = np.empty(len(rows), np.int64)
    preference[np.lexsort((rows["inserted"], abs(abs(rows["near"]) - abs(rows["far"])), -total))] = np.arange(len(rows))
    owner = greedy_cover(
        candidate[open_to], fragment[open_to], preference, fragments, settings.min_fragments
    ).fragment_owner

    group_best, rivals = _most_likely(
        rows, candidate, owner[fragment], gain, preference, longest, settings.cover_margin
    )
    own = np.flatnonzero((owner[fragment] >= 0) & (np.append(group_best, -1)[owner[fragment]] == candidate))
    size = np.bincount(candidate[own], minlength=len(rows))
    keeper = _absorb(rows, size, longest)

    # Set cover must never hide a normal's fragments: they count for every junction that they fit.
    counted = samples.is_normal[samples.library_sample[support["library"]]] & (keeper[candidate] == candidate)
    counted[own] = True
    kept = np.flatnonzero((keeper == np.arange(len(rows))) & (size >= settings.min_fragments))
    number = np.full(len(rows) + 1, -1)
    number[kept] = np.arange(len(kept))
    support["candidate"] = number[keeper[candidate]]
    _shift_absorbed(support, rows, candidate, keeper)
    support = distinct_support(take_rows(support, counted & (support["candidate"] >= 0)), samples, find_duplicates)
    rivals["junction"] = number[rivals["junction"]]
    rivals = rivals[rivals["junction"] >= 0]
    explained = np.zeros(fragments, np.bool_)
    explained[support["fragment"]] = True
    return Resolved(candidates.take(kept), support, rivals[np.argsort(rivals["junction"], kind="stable")], explained)


def distinct_support(support: Rows, samples: Samples, find_duplicates: bool) -> Rows:
    """Sorted by candidate, with each fragment once. Duplicates that the aligner placed apart meet again here."""
    order = np.lexsort((-support["gain"], support["name"], support["fragment"], support["candidate"]))
    order = order[run_starts(*(support[name][order] for name in ("candidate", "fragment", "name")))[:-1]]
    support = take_rows(support, order)
    if not find_duplicates or not len(support):
        return support
    keys = support["candidate"], samples.library_sample[support["library"]], *support["outer"].T
    order = np.lexsort((support["name"], *keys[::-1]))
    starts = run_starts(*(key[order] for key in keys))[:-1]
    copies = np.add.reduceat(support["copies"][order].astype(np.int64), starts)
    support = take_rows(support, order[starts])
    support["copies"] = np.minimum(copies, np.iinfo(np.int16).max)
    return support


def _most_likely(
    rows: Rows, candidate: Ints, group: Ints, gain: Ints, preference: Ints, longest: int, margin: int
) -> tuple[Ints, Rows]:
    """The best candidate for each group of fragments that the cover made, and its rivals elsewhere."""
    pairs, pair_of = np.unique(group[group >= 0] * len(rows) + candidate[group >= 0], return_inverse=True)
    total = np.bincount(pair_of, gain[group >= 0], len(pairs)).astype(np.int64)
    group, candidate = np.divmod(pairs, max(len(rows), 1))
    order = np.lexsort((preference[candidate], -total, group))
    group, candidate, total = group[order], candidate[order], total[order]
    top = run_starts(group)[:-1]
    best, deficit = candidate[top][group], total[top][group] - total
    ours, theirs = rows[best], rows[candidate]
    rival = (deficit <= margin) & (theirs["far"] != 0) & (ours["far"] != 0) & (_apart(ours, theirs) > longest)
    rival[rival] = rank_in_run(run_starts(group[rival])) < _MOST_RIVALS
    rivals = np.zeros(rival.sum(), RIVAL)
    rivals["junction"], rivals["deficit"] = best[rival], deficit[rival]
    rivals["near"], rivals["far"] = theirs["near"][rival], theirs["far"][rival]
    return candidate[top], rivals


def _apart(ours: Rows, theirs: Rows) -> Ints:
    """The greater distance between corresponding ends."""
    direct = np.maximum(abs(ours["near"] - theirs["near"]), abs(ours["far"] - theirs["far"]))
    return np.minimum(direct, np.maximum(abs(ours["near"] - theirs["far"]), abs(ours["far"] - theirs["near"])))


def _absorb(rows: Rows, size: Ints, longest: int) -> Ints:
    """For each candidate, itself or the stronger one of which it is a poor copy; -1 if it has no fragments.

    Read errors and tandem repeats leave a few fragments over that prefer a slightly different junction.
    """
    keeper = np.full(len(rows), -1)
    chosen = np.flatnonzero(size)
    chosen = chosen[np.lexsort((-size[chosen], rows["slack"][chosen] > 0, rows["far"][chosen] == 0))]
    kept: dict[int, list[tuple[int, int, int, int]]] = {}
    for index, (near, far, _, _, homology, slack, _, _) in zip(chosen.tolist(), rows[chosen].tolist(), strict=True):
        nearby = (each for step in (-1, 0, 1) for each in kept.get(near // longest + step, ()))
        for other, other_near, other_far, other_reach in nearby:
            reach = min(_SAME_BREAK + homology + other_reach + (slack and longest // 2), longest)
            if abs(near - other_near) <= reach and (not far or abs(far - other_far) <= reach):
                keeper[index] = other
                break
        else:
            keeper[index] = index
            for one, two in ((near, far), (far, near))[: 2 if far else 1]:
                kept.setdefault(one // longest, []).append((index, one, two, homology + slack))
    return keeper


def _shift_absorbed(support: Rows, rows: Rows, candidate: Ints, keeper: Ints) -> None:
    """Move the places of absorbed fragments onto their keeper's allele."""
    moved = np.flatnonzero((keeper[candidate] != candidate) & (keeper[candidate] >= 0))
    ours, theirs = rows[candidate[moved]], rows[keeper[candidate[moved]]]
    turned = abs(ours["near"] - theirs["far"]) < abs(ours["near"] - theirs["near"])
    shift = np.where(turned, theirs["inserted"] + theirs["far"] - ours["near"], ours["near"] - theirs["near"])[:, None]
    begin, end, outer = (support[name][moved] for name in ("begin", "end", "outer"))
    turned = turned[:, None]
    support["begin"][moved] = np.where(turned, shift - end[:, ::-1], begin + shift)
    support["end"][moved] = np.where(turned, shift - begin[:, ::-1], end + shift)
    support["outer"][moved] = np.where(turned, shift - outer[:, ::-1], outer + shift)
