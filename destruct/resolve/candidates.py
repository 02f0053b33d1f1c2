"""Junctions that may be real, in oriented coordinates (see `model/evidence.py`)."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from destruct.align.normalise import fill_event_sizes, normalise
from destruct.model.arrays import (
    Bools,
    Bytes,
    Ints,
    Rows,
    join_rows,
    offsets,
    run_starts,
    take_ranges,
    take_rows,
)
from destruct.model.bases import COMPLEMENT, UNKNOWN
from destruct.model.sorting import sort_order
from destruct.resolve.rules import NEW_SEQUENCE

CANDIDATE = np.dtype(
    [
        ("near", np.int64),
        ("far", np.int64),  # 0 for a single break-end
        ("inserted_at", np.int64),
        ("inserted", np.int64),
        ("homology", np.int64),
        ("slack", np.int64),  # 0 if it is known to the base; else either end may be this far off
        ("unspanned", np.int64),  # for an insertion known only at its ends, where its run of GAP unknown bases begins
        ("votes", np.int64),  # fragments that nominated it
        ("demoted", np.int64),  # the code of a rule that it has lost to, though too strong to be dropped; or 0
    ]
)

GAP = 40


class Candidate(NamedTuple):
    near: int
    far: int
    inserted: bytes = b""  # base codes
    homology: int = 0
    slack: int = 0
    unspanned: int = 0
    votes: int = 0
    demoted: int = 0

    @property
    def bases(self) -> Bytes:
        return np.frombuffer(bytearray(self.inserted), np.uint8)


class Candidates(NamedTuple):
    rows: Rows  # of CANDIDATE
    inserted: Bytes

    def get(self, index: int) -> Candidate:
        near, far, at, count, *rest = self.rows[index].item()
        return Candidate(near, far, self.inserted[at : at + count].tobytes(), *rest)

    def take(self, chosen: Ints) -> "Candidates":
        rows = take_rows(self.rows, chosen)
        inserted = take_ranges(self.inserted, rows["inserted_at"], rows["inserted_at"] + rows["inserted"])
        rows["inserted_at"] = offsets(rows["inserted"])[:-1]
        return Candidates(rows, inserted)


def exact_candidate(genome: Bytes, near: int, far: int, inserted: Bytes, votes: int = 0) -> Candidate:
    near, far, homology, begin, end, turned = normalise(genome, near, far, inserted)
    kept = COMPLEMENT[inserted[begin:end][::-1]] if turned else inserted[begin:end]
    return Candidate(near, far, kept.tobytes(), homology, votes=votes)


def unspanned_insertion(near: int, far: int, beginning: Bytes, ending: Bytes, votes: int = 0) -> Candidate:
    inserted = beginning.tobytes() + bytes([UNKNOWN]) * GAP + ending.tobytes()
    return Candidate(near, far, inserted, unspanned=len(beginning), votes=votes)


def tabulate(candidates: Sequence[Candidate]) -> Candidates:
    starts = offsets(np.array([len(each.inserted) for each in candidates], np.int64)).tolist()
    rows = [(c.near, c.far, at, len(c.inserted), *c[3:]) for c, at in zip(candidates, starts, strict=False)]
    inserted = np.frombuffer(bytearray().join(each.inserted for each in candidates), np.uint8)
    return Candidates(np.array(rows, CANDIDATE), inserted)


def join_candidates(tables: Sequence[Candidates]) -> Candidates:
    rows = join_rows([table.rows for table in tables], CANDIDATE)
    shifts = offsets(np.array([len(table.inserted) for table in tables]))[:-1]
    rows["inserted_at"] += np.repeat(shifts, [len(table.rows) for table in tables])
    return Candidates(rows, np.concatenate([table.inserted for table in tables]))


def merge_candidates(tables: Sequence[Candidates]) -> Candidates:
    """One table in the order of `near`, with each junction once."""
    rows, inserted = join_candidates(tables)
    digest = np.zeros(len(rows), np.int64)
    for index in np.flatnonzero(rows["inserted"]):
        digest[index] = zlib.crc32(inserted[rows["inserted_at"][index] :][: rows["inserted"][index]].tobytes())
    keys = rows["near"], rows["far"], rows["slack"], rows["inserted"], digest
    order = sort_order(*keys, rows["demoted"] != 0, -rows["votes"])
    return Candidates(rows, inserted).take(order[run_starts(*(key[order] for key in keys))[:-1]])


def is_new_sequence(rows: Rows) -> Bools:
    """Single break-ends and insertions, which rest on their inserted bases alone."""
    shift = abs(rows["near"] + rows["far"] + 1)
    return (rows["far"] == 0) | (rows["unspanned"] > 0) | ((shift <= NEW_SEQUENCE.site) & (rows["inserted"] > shift))


def is_reportable(rows: Rows, min_size: int) -> Bools:
    sizes = np.zeros(len(rows), np.int64)
    fill_event_sizes(rows, sizes)
    return sizes >= min_size


def both_ends(rows: Rows) -> Ints:
    """[near or far, candidate]; a single break-end has its one end twice."""
    return np.stack((rows["near"], np.where(rows["far"], rows["far"], rows["near"])))
