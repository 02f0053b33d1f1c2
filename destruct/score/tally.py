"""Count the evidence that no junction explains: it shows what noise looks like in each library."""

from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Floats, Ints, Rows
from destruct.model.evidence import Fragments
from destruct.model.links import Aligned
from destruct.resolve.choose import Resolved
from destruct.runtime.stored import Stored
from destruct.score.context_rules import NOISE_TALLY
from destruct.score.rules import SAME_LOCUS

DELETION, DUPLICATION, INVERSION, DISTANT, CLIP = KINDS = range(5)
KIND_NAMES = ("deletion_like", "duplication_like", "inversion_like", "distant", "clipped")

FAR, LOCAL_REACH = NOISE_TALLY.far, NOISE_TALLY.reach
DISTANCE_EDGES = np.append(0, np.unique(np.geomspace(8, FAR, 79).round()))
HOMOLOGIES = NOISE_TALLY.homology + 1  # the last counts all longer ones


class Tally(NamedTuple):
    counts: Floats  # [library or sample, kind, unsplit or split, distance bin]
    homologies: Floats  # [library or sample, kind, homology], of the split ones


def empty_tally(count: int) -> Tally:
    return Tally(np.zeros((count, len(KINDS), 2, len(DISTANCE_EDGES) - 1)), np.zeros((count, len(KINDS), HOMOLOGIES)))


def classify(near: Ints, far: Ints) -> tuple[Ints, Ints]:
    """The kind of each junction and the distance between its ends. `far` is 0 for a single break-end."""
    lost = -far - near - 1
    kind = np.where((near > 0) == (far > 0), INVERSION, np.where(lost >= 0, DELETION, DUPLICATION))
    distance = np.where(kind == INVERSION, abs(near - far), abs(lost))
    kind = np.where(far == 0, CLIP, np.where(distance >= FAR, DISTANT, kind))
    return kind, np.where(kind >= DISTANT, 0, distance)


def add_to(tally: Tally, owner: Ints, kind: Ints, distance: Ints, split: Ints, homology: Ints, weight: Floats) -> None:
    column = np.searchsorted(DISTANCE_EDGES, distance, "right") - 1
    for table, index, weights in (
        (tally.counts, (owner, kind, split, column), weight),
        (tally.homologies, (owner, kind, np.minimum(homology, HOMOLOGIES - 1)), weight * split),
    ):
        table += np.bincount(np.ravel_multi_index(index, table.shape), weights, table.size).reshape(table.shape)


class PartTally(NamedTuple):
    noise: Tally  # by library
    ends: Ints  # the junctions' ends (2 * junction + end) that have any of the following
    nearby: Ints  # unexplained links
    leaving: Ints  # reads that are clipped there


def tally_part(
    part: Stored[Fragments], placed: Stored[Aligned], first_fragment: int, resolved: Stored[Resolved], libraries: Rows
) -> PartTally:
    aligned, junctions, explained = placed.load(), resolved.load().junctions, resolved.load().explained[first_fragment:]
    links = aligned.links[aligned.links["best"] & ~explained[aligned.links["fragment"]]]
    # An unsplit pair is given the junction at which it would have the mean length.
    half = (libraries["mean"][links["library"]] / 2).astype(np.int64)
    near, far = (
        np.where(links["split"], links[end], links[read] + half) for end, read in (("near", "x"), ("far", "y"))
    )
    tally = empty_tally(len(libraries))
    add_to(tally, links["library"], *classify(near, far), links["split"], links["homology"], np.ones(len(links)))

    tails = aligned.tails[~explained[aligned.tails["read"] >> 1]]
    tally.counts[:, CLIP, 1, 0] = np.bincount(part.load().reads["library"][tails["read"]], minlength=len(libraries))

    places = np.sort(np.abs(np.concatenate((near, far))))
    ends = np.abs(np.column_stack((junctions.rows["near"], junctions.rows["far"]))).ravel()
    nearby = np.searchsorted(places, ends + LOCAL_REACH) - np.searchsorted(places, ends - LOCAL_REACH)
    rows, clipped = junctions.rows, aligned.tails["end"]
    last = np.column_stack((rows["near"], rows["far"] + rows["homology"])).ravel()
    leaving = clipped.searchsorted(last + SAME_LOCUS.slip, "right") - clipped.searchsorted(last - SAME_LOCUS.slip)
    some = np.flatnonzero(nearby + leaving)
    return PartTally(tally, some, nearby[some], leaving[some])
