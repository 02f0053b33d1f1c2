"""Which of a junction's fragments really speak for it."""

import numpy as np

from destruct.model.arrays import Bools, Ints, Rows, run_starts
from destruct.model.sorting import sort_order
from destruct.resolve.candidates import is_new_sequence
from destruct.resolve.rules import ONE_STRAND, UNBRIDGED
from destruct.rules import Rule


def _bridging(rows: Rows, support: Rows) -> tuple[Bools, Bools]:
    """Whether each fragment ties the inserted bases to the first flank, and to the second.

    Both are needed. Otherwise one chimera that breaks beside a germline indel would gain all the indel's reads.
    """
    inserted, candidate = rows["inserted"], support["candidate"]
    free = ((inserted == 0) | is_new_sequence(rows))[candidate]
    first = support["begin"].min(axis=1) <= -UNBRIDGED.reach
    return free | first, free | (support["end"].max(axis=1) >= inserted[candidate] + UNBRIDGED.reach)


def _count(support: Rows, which: Bools, candidates: int) -> Ints:
    return np.bincount(support["candidate"][which], minlength=candidates)


def doubts(rows: Rows, support: Rows) -> dict[Rule, Bools]:
    """The candidates whose inserted bases their fragments do not vouch for."""
    inserted = rows["inserted"][support["candidate"], None]
    touches = (support["end"] > 0) & (support["begin"] < inserted)
    forward, reverse = (_count(support, touches[:, side], len(rows)) for side in (0, 1))
    within = _count(
        support,
        (touches & (support["begin"] >= 0) & (support["end"] <= inserted)).any(axis=1) & ~support["split"],
        len(rows),
    )
    first, second = (_count(support, side, len(rows)) for side in _bridging(rows, support))
    new = is_new_sequence(rows)
    return {ONE_STRAND: new & ONE_STRAND(forward, reverse, within), UNBRIDGED: ~new & UNBRIDGED(first, second)}


def is_decisive(rows: Rows, support: Rows, fragment_sample: Ints, find_duplicates: bool) -> Bools:
    """For each row of `support`: whether it is an independent witness, of the junction's weaker side."""
    first, second = (side & support["owned"] for side in _bridging(rows, support))
    first_is_weaker = _count(support, first, len(rows)) < _count(support, second, len(rows))
    decisive = np.where(first_is_weaker[support["candidate"]], first, second)
    # Copies of one molecule that were damaged or trimmed differently still share an end.
    for side in (0, 1) if find_duplicates else ():
        keys = support["outer"][:, side], support["molecule"], fragment_sample, support["candidate"]
        order = np.flatnonzero(decisive)
        order = order[sort_order(*(key[order] for key in keys[::-1]), ~support["split"][order])]
        decisive[:] = False
        decisive[order[run_starts(*(key[order] for key in keys))[:-1]]] = True
    return decisive
