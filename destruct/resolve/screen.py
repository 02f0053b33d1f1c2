"""Apply the rules that spare the realignment of hopeless candidates."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Ints, Rows, offsets, rank_in_run, run_starts, take_rows, within
from destruct.resolve.candidates import Candidates, both_ends, is_new_sequence, is_reportable, merge_candidates
from destruct.resolve.repeats.rules import IN_SATELLITE, TOLD_BY_REPEAT
from destruct.resolve.rules import CROWDED, INTO_INSERTION, OVERSHADOWED, SAME_CANDIDATE, TOO_SMALL
from destruct.rules import count_codes, first_code
from destruct.runtime.kernel import kernel

# A candidate that a rule removed, with that rule's code.
REMOVED = np.dtype([(name, np.int64) for name in ("near", "far", "slack", "rule")])


class Screened(NamedTuple):
    candidates: Candidates
    removed: Rows  # of REMOVED
    counts: dict[str, int]


def screen(tables: Sequence[Candidates], suggested: Candidates, min_size: int) -> Screened:
    """What was `suggested` from outside the core is always tried."""
    merged = merge_candidates(tables)
    rows, rule = merged.rows, np.zeros(len(merged.rows), np.int64)
    rule[~is_reportable(rows, min_size)] = TOO_SMALL.code
    large = np.flatnonzero(rule == 0)
    rule[large] = _crowding_rules(take_rows(rows, large))
    spared = (rule == INTO_INSERTION.code) & (rows["votes"] >= INTO_INSERTION.strong)
    rows["demoted"][spared], rule[spared] = INTO_INSERTION.code, 0

    kept = merge_candidates([merged.take(np.flatnonzero(rule == 0)), suggested])
    counts = count_codes((TOO_SMALL, OVERSHADOWED, CROWDED, INTO_INSERTION), rule)
    entered = sum(len(table.rows) for table in tables)
    same = entered - len(rows) + int((rule == 0).sum()) + len(suggested.rows) - len(kept.rows)
    return Screened(kept, removals(rows, rule), {SAME_CANDIDATE.name: same, **counts})


def thin_satellites(candidates: Candidates, satellites: Ints) -> Screened:
    rows = candidates.rows.copy()
    inside = np.flatnonzero(IN_SATELLITE(within(np.abs(both_ends(rows)), satellites)))
    stretch = abs(rows["near"][inside]) // IN_SATELLITE.stretch
    order = np.lexsort((-rows["votes"][inside], stretch))
    spared = inside[order[run_starts(stretch[order])[:-1]]]
    rule = np.zeros(len(rows), np.int64)
    rule[inside] = rows["demoted"][inside] = IN_SATELLITE.code
    rule[spared[rows["votes"][spared] >= IN_SATELLITE.strong]] = 0
    kept = Candidates(rows, candidates.inserted).take(np.flatnonzero(rule == 0))
    return Screened(kept, removals(rows, rule), count_codes([IN_SATELLITE], rule))


def thin_repeats(candidates: Candidates, windows: Ints, breaks: Ints) -> Screened:
    """`windows` are of the loci that have a called allele, and `breaks` where reads of their samples leave them."""
    rows, reach = candidates.rows, candidates.rows["homology"] + TOLD_BY_REPEAT.slip
    ends = np.abs(both_ends(rows))
    locus = np.where(within(ends, windows), windows[:, 0].searchsorted(ends, "right"), 0)
    reads = breaks.searchsorted(ends + reach, "right") - breaks.searchsorted(ends - reach)
    told = np.flatnonzero((locus[0] > 0) & (locus[0] == locus[1]) & (reads.max(axis=0) >= TOLD_BY_REPEAT.reads))
    told = told[np.lexsort((-rows["votes"][told], locus[0, told]))]
    rule = np.zeros(len(rows), np.int64)
    rule[told[TOLD_BY_REPEAT(rank_in_run(run_starts(locus[0, told])))]] = TOLD_BY_REPEAT.code
    kept = candidates.take(np.flatnonzero(rule == 0))
    return Screened(kept, removals(rows, rule), count_codes([TOLD_BY_REPEAT], rule))


def removals(rows: Rows, rule: Ints) -> Rows:
    """Rows of REMOVED, from candidates and the code of the rule, if any, that removed each."""
    removed = np.zeros(np.count_nonzero(rule), REMOVED)
    for name in ("near", "far", "slack"):
        removed[name] = rows[name][rule != 0]
    removed["rule"] = rule[rule != 0]
    return removed


def _crowding_rules(rows: Rows) -> Ints:
    """`rows` are in the order of `near`."""
    votes, ends = rows["votes"], both_ends(rows)
    distance = abs(abs(ends[0]) - abs(ends[1]))
    verdicts = {
        OVERSHADOWED: OVERSHADOWED(votes, strongest_beside(rows, OVERSHADOWED.reach)),
        CROWDED: CROWDED(votes, *ranks_at_ends(rows, CROWDED.reach, CROWDED.worse_end)),
        INTO_INSERTION: INTO_INSERTION(votes, distance, _insertion_votes(rows)),
    }
    return first_code(verdicts, len(rows))


def strongest_beside(rows: Rows, reach: int) -> Ints:
    """The most votes of an amplified candidate with both ends within reach of each one's; `near` is sorted."""
    near, far, votes = (np.ascontiguousarray(rows[name]) for name in ("near", "far", "votes"))
    most = np.zeros(len(rows), np.int64)
    for index in np.flatnonzero(votes > OVERSHADOWED.ratio).tolist():
        beside = slice(near.searchsorted(near[index] - reach), near.searchsorted(near[index] + reach, "right"))
        most[beside] = np.maximum(most[beside], votes[index] * (abs(far[beside] - far[index]) <= reach))
    return most


def ranks_at_ends(rows: Rows, reach: int, limit: int) -> tuple[Ints, Ints]:
    """By [end, candidate]: how many better candidates end within reach, up to `limit`; and the votes of all there."""
    ends, votes = both_ends(rows).ravel(), np.tile(rows["votes"], 2)
    votes[len(rows) :] *= rows["far"] != 0
    # Equal votes are ranked by what the junction is, not by where its contig stands in the reference.
    merit = votes << 32 | np.tile(0xFFFF - (rows["inserted"] + 97 * rows["homology"] + rows["slack"]) % 0xFFFF, 2)
    order = np.argsort(ends, kind="stable")
    ends, merit = ends[order], merit[order]
    begin, end = ends.searchsorted(ends - reach), ends.searchsorted(ends + reach, "right")
    found, running = np.zeros((2, len(ends)), np.int64), offsets(votes[order])
    _count_better(merit, begin, end, limit, better := np.zeros(len(ends), np.int64))
    found[:, order] = better, running[end] - running[begin]
    rank, votes_there = found.reshape(2, 2, len(rows))
    return np.where(rows["far"] != 0, rank, rank[0]), votes_there


@kernel(allocates=False)
def _count_better(merit: Ints, begin: Ints, end: Ints, limit: int, better: Ints) -> None:
    """Of equals, the earlier is the better."""
    for index in range(len(merit)):
        for other in range(begin[index], end[index]):
            better[index] += merit[other] + (other < index) > merit[index]
            if better[index] == limit:
                break


def _insertion_votes(rows: Rows) -> Ints:
    """Of the stronger of the insertions, if any, whose sites lie nearest to either end."""
    inserting = is_new_sequence(rows) & (rows["far"] != 0)
    sites, votes = both_ends(rows)[:, inserting].ravel(), np.tile(rows["votes"][inserting], 2)
    order, most = np.lexsort((votes, sites)), np.zeros(len(rows), np.int64)
    for end in both_ends(rows) if len(sites) else ():
        for step in (0, 1):
            nearest = order.take(np.searchsorted(sites[order], end, "right") - step, mode="clip")
            close = abs(sites[nearest] - end) <= INTO_INSERTION.site + 2 * rows["slack"]
            most = np.maximum(most, votes[nearest] * close)
    return most
