"""Junctions that join the two sides which another leaves loose, as in an inversion or a reciprocal translocation."""

import numpy as np

from destruct.model.arrays import Ints, Rows
from destruct.resolve.rules import RECIPROCAL


def reciprocal_partners(rows: Rows, others: Rows) -> Ints:
    """For each of `rows` (of CANDIDATE), the index in `others` of a reciprocal junction, or -1."""
    partner = np.full(len(rows), -1)
    distance = abs(abs(rows["near"]) - abs(rows["far"]))
    turns = (rows["near"] > 0) == (rows["far"] > 0)
    waiting = np.flatnonzero(
        (rows["far"] != 0) & (distance >= np.where(turns, RECIPROCAL.least_turning, RECIPROCAL.least_straight))
    )
    if not len(others):
        return partner
    order = np.argsort(others["near"], kind="stable")
    first = np.searchsorted(others["near"][order], -rows["far"][waiting])
    for step in sorted(range(-RECIPROCAL.neighbours, RECIPROCAL.neighbours), key=abs, reverse=True):
        option = order[np.clip(first + step, 0, len(order) - 1)]
        ours, theirs = (
            {name: table[name][index] for name in ("near", "far", "slack", "homology")}
            for table, index in ((rows, waiting), (others, option))
        )
        allowed = RECIPROCAL.tolerance + sum(each["slack"] + each["homology"] for each in (ours, theirs))
        fits = (abs(theirs["near"] + ours["far"]) <= allowed) & (abs(theirs["far"] + ours["near"]) <= allowed)
        partner[waiting[fits]] = option[fits]
    return partner
