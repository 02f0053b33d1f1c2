"""The most likely junction for each group of fragments, and the places that compete with it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Floats, Ints, Rows, rank_in_run, run_starts, within
from destruct.model.depth import Depth
from destruct.model.genome import Contigs
from destruct.resolve.candidates import both_ends
from destruct.resolve.rules import PLACEMENT_ODDS as ODDS

ALTERNATIVE = np.dtype([("junction", np.int64), ("near", np.int64), ("far", np.int64), ("probability", np.float64)])


class Coverage(NamedTuple):
    depths: Sequence[Depth]
    reach: int
    contigs: Contigs

    def log_prior(self, rows: Rows) -> Floats:
        """Of copies that the reads fit equally, one is the origin in proportion to how much of it the samples hold.

        A small local event is also far likelier than a jump to just the matching base of a distant copy. An
        alternate contig is no further copy, so the chromosome's own stretch speaks for both.
        """
        ends = np.abs(np.stack((rows["near"], rows["far"])))
        held = np.log(1 + sum(depth.around(ends, ODDS.depth_reach) for depth in self.depths))
        held -= ODDS.alternate_nats * ~within(ends, self.contigs.primary_stretches)
        distance, contig = (
            np.maximum(abs(ends[0] - ends[1]), ODDS.nearest),
            self.contigs.starts.searchsorted(ends, "right"),
        )
        spread = np.minimum(distance * np.maximum(distance / ODDS.local, 1), ODDS.unrelated)
        return held.sum(axis=0) - np.log(np.where(contig[0] == contig[1], spread, ODDS.unrelated))


def most_likely(
    rows: Rows, candidate: Ints, fragment: Ints, owner: Ints, gain: Ints, preference: Ints, coverage: Coverage
) -> tuple[Ints, Rows]:
    """`candidate`, `fragment` and `gain` are columns of the support; `owner` gives each fragment's group, or -1."""
    used = owner[fragment] >= 0
    candidate, fragment, gain = candidate[used], fragment[used], gain[used]
    pairs, pair_of = np.unique(owner[fragment] * len(rows) + candidate, return_inverse=True)
    group, option = np.divmod(pairs, max(len(rows), 1))
    order = np.lexsort((preference[option], -np.bincount(pair_of, gain, len(pairs)), group))
    leader = order[run_starts(group[order])[:-1]]

    # A fragment with both ends in a repeat is not aligned to every copy, so places are compared on what they share.
    leading_gain = np.zeros(len(owner), np.int64)
    is_leading = leader[group[pair_of]] == pair_of
    leading_gain[fragment[is_leading]] = gain[is_leading]
    shared = leading_gain[fragment] > 0
    count = np.bincount(pair_of, shared, len(pairs))
    ours, theirs = rows[option[leader[group]]], rows[option]
    # But where two places share an end, nearly all were aligned to both, and did not fit where they are missing.
    gaps = [abs(ours[one] - theirs[other]) for one in ("near", "far") for other in ("near", "far")]
    tried = (1 - ODDS.untried) * (count[leader[group]] - 1)
    missing = np.maximum(tried - count, 0) * (np.min(gaps, axis=0) <= ODDS.same_end)
    difference = (gain - leading_gain[fragment]) * shared
    telling = np.bincount(pair_of, difference != 0, len(pairs)) + missing
    advantage = np.bincount(pair_of, difference, len(pairs)) - ODDS.misfit * missing
    advantage = advantage / np.maximum(telling / ODDS.independent, 1)
    competes = (
        (count >= np.maximum(ODDS.least_shared * (count[leader[group]] - 1), 1))
        & (ours["far"] != 0)
        & (theirs["far"] != 0)
    )
    competes &= _apart(ours, theirs) > coverage.reach
    competes[leader] = True
    is_primary = within(np.abs(both_ends(theirs)), coverage.contigs.primary_stretches).all(axis=0)
    competes &= is_primary | (np.bincount(group, competes & is_primary) == 0)[group]
    group, option = group[competes], option[competes]
    weight = ODDS.nats_per_score * np.minimum(advantage[competes], 0) + coverage.log_prior(rows[option])
    return _rank(rows, group, option, weight, preference, coverage.reach)


def _rank(rows: Rows, group: Ints, option: Ints, weight: Floats, preference: Ints, reach: int) -> tuple[Ints, Rows]:
    # Each place counts once, by its best junction.
    keys = *(_places(rows[end][option], group, reach) for end in ("far", "near")), group
    order = np.lexsort((-weight, *keys))
    order = order[run_starts(*(key[order] for key in keys))[:-1]]
    order = order[np.lexsort((preference[option[order]], -weight[order], group[order]))]
    group, option, weight = group[order], option[order], weight[order]
    starts = run_starts(group)
    odds = np.exp(weight - weight[starts[:-1]][group])
    probability, rank = odds / np.bincount(group, odds)[group], rank_in_run(starts)
    best = option[starts[:-1]]
    listed = (rank > 0) & (rank <= ODDS.most_listed) & (probability >= ODDS.least_listed)
    alternatives = np.zeros(listed.sum(), ALTERNATIVE)
    alternatives["junction"], alternatives["probability"] = best[group[listed]], probability[listed]
    alternatives["near"], alternatives["far"] = rows["near"][option[listed]], rows["far"][option[listed]]
    return best, alternatives


def _places(ends: Ints, group: Ints, reach: int) -> Ints:
    """A number for each end, shared by those of one group that lie within reach of the next."""
    order, place = np.lexsort((ends, group)), np.empty(len(ends), np.int64)
    place[order] = np.cumsum(abs(np.diff(ends[order], prepend=0)) > reach)
    return place


def _apart(ours: Rows, theirs: Rows) -> Ints:
    """The greater distance between corresponding ends."""
    direct = np.maximum(abs(ours["near"] - theirs["near"]), abs(ours["far"] - theirs["far"]))
    return np.minimum(direct, np.maximum(abs(ours["near"] - theirs["far"]), abs(ours["far"] - theirs["near"])))
