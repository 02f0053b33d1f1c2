"""Realign each abnormal fragment to every candidate that one of its reads could lead into."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from destruct.align.place import LEAST_READ, source_of
from destruct.formats.fasta.reference import Reference
from destruct.formats.memory import widen
from destruct.model.arrays import Bools, Bytes, Int32s, Ints, Rows, as_record, join_rows
from destruct.model.evidence import Fragments
from destruct.model.library import LibraryTables
from destruct.model.links import Aligned
from destruct.resolve.allele import VARIANT, Alleles, could_beat, forget_alleles, hold_read, judge, make_alleles
from destruct.resolve.candidates import Candidates
from destruct.resolve.support import SUPPORT, describe_support
from destruct.runtime.kernel import kernel
from destruct.runtime.stored import Stored
from destruct.settings.resolve import ResolveSettings

_ROOM = 1 << 16


class Share(NamedTuple):
    """One part of the evidence."""

    part: Stored[Fragments]
    placed: Stored[Aligned]
    first_fragment: int
    is_normal: bool
    anchors: Stored[Ints]  # from `count_anchors`
    settled: Stored[Bools] | None  # for each fragment: whether it fits a haplotype of a repeat


def _reaches(rows: Rows, longest: int) -> Ints:
    """By [candidate, end]: the half-open range in which a read that leads into it begins."""
    ends = np.column_stack((rows["near"], rows["far"] + rows["homology"]))
    reaches = np.stack((ends - longest, ends + 1), axis=2)
    reaches[rows["far"] == 0, 1] = 0
    return reaches


def count_anchors(nominated: Stored[Candidates], aligned: Sequence[Stored[Aligned]], longest: int) -> Ints:
    """One input's reads that may lead into each candidate, so that a pile-up is capped as a whole."""
    reaches = _reaches(nominated.load().rows, longest)
    edges, place = np.unique(reaches.ravel(), return_inverse=True)
    between = np.zeros(len(edges) + 1, np.int64)
    for part in aligned:
        np.add.at(between, edges.searchsorted(part.load().anchor_start, "right"), 1)
    return np.diff(between.cumsum()[place].reshape(reaches.shape)).sum(axis=(1, 2))


def realign_part(
    share: Share,
    nominated: Stored[Candidates],
    reference: Reference,
    model: LibraryTables,
    settings: ResolveSettings,
) -> Rows:
    """Rows of SUPPORT.

    The best supported candidates go first. A fragment is not followed up where it cannot come near its best so far,
    as the set cover would not use it there; unless it is a normal's, which counts wherever it fits.
    """
    fragments, aligned, candidates = share.part.load(), share.placed.load(), nominated.load()
    rows, longest = candidates.rows, int(model.rows["longest"].max())
    unsettled = ~share.settled.load()[aligned.anchor_read >> 1] if share.settled else slice(None)
    anchor_read = aligned.anchor_read[unsettled]
    bounds, anchors = aligned.anchor_start[unsettled].searchsorted(_reaches(rows, longest)), share.anchors.load()
    touched = np.flatnonzero((bounds[:, :, 1] > bounds[:, :, 0]).any(axis=1))
    touched = touched[np.argsort(-rows["votes"][touched], kind="stable")]
    best_gain = np.zeros(0 if share.is_normal else len(aligned.explanations), np.int64)
    fixed = *fragments, aligned.explanations, anchor_read, *candidates, bounds, reference.genome.bases, model
    scratch = as_record(settings), make_alleles(longest, rows), np.full(len(fragments.reads), -1, np.int32)
    found, out = [], np.zeros(_ROOM + 4 * settings.max_fragments, SUPPORT)
    while len(touched):
        done, count = _realign(touched, anchors, *fixed, *scratch, best_gain, out)
        found.append(join_rows([out[:count]], SUPPORT))
        touched = touched[done:]
    support = join_rows(found, SUPPORT)
    support["fragment"] += share.first_fragment
    return support


@kernel(allocates=False)
def is_sampled(name: np.uint64, share: float) -> bool:
    """By name, so that both reads, and every candidate, agree."""
    return bool(name >> np.uint64(40) < share * (1 << 24))


@kernel(allocates=False)
def _take_in_hand(reads: Rows, bases: Bytes, fragment: int, forward: int, alleles: Alleles) -> tuple[int, int]:
    """Returns the two reads' lengths."""
    lone = source_of(reads, fragment, 1)[1]
    forward_length = reverse_length = 0
    for place in range(2):
        read, turned = source_of(reads, fragment, forward ^ place)
        row = reads[read]
        length = 0 if lone and turned else widen(row.length)
        hold_read(alleles, place, bases[row.bases_at : row.bases_at + length], place == 1)
        forward_length, reverse_length = (length, 0) if place == 0 else (forward_length, length)
    return forward_length, reverse_length


@kernel(allocates=False)
def _realign(
    touched: Ints,
    anchors: Ints,
    reads: Rows,
    bases: Bytes,
    explanations: Rows,
    anchor_read: Int32s,
    candidates: Rows,
    inserted: Bytes,
    bounds: Ints,
    genome: Bytes,
    model: LibraryTables,
    settings: ResolveSettings,
    alleles: Alleles,
    seen_by: Int32s,
    best_gain: Ints,
    out: Rows,
) -> tuple[int, int]:
    """Returns the candidates done before `out` filled, and the rows written."""
    count = 0
    for done in range(len(touched)):
        if count > _ROOM:
            return done, count
        index = touched[done]
        share = min(1.0, 2 * settings.max_fragments / anchors[index])
        forget_alleles(alleles)
        for end in range(2):
            for anchor in range(bounds[index, end, 0], bounds[index, end, 1]):
                forward = anchor_read[anchor] ^ end  # the read that runs along the allele, as a row of `reads`
                fragment, side, first = forward >> 1, forward & 1, reads[forward & ~1]
                if seen_by[forward] == index or not is_sampled(first.name, share) or count == len(out):
                    continue
                seen_by[forward] = index
                lengths, plain = _take_in_hand(reads, bases, fragment, side, alleles), explanations[fragment]
                if max(lengths) < LEAST_READ:
                    continue
                scores = widen(plain.pair), widen(plain.reads[side]), widen(plain.reads[1 - side])
                least = max(settings.min_gain, best_gain[fragment] - settings.cover_margin if len(best_gain) else 0)
                if not could_beat(alleles, VARIANT, genome, candidates[index], inserted, lengths, scores, least):
                    continue
                length_scores = model.length_score[first.library]
                verdict = judge(
                    alleles, genome, candidates[index], inserted, lengths, length_scores, scores, least, settings
                )
                if verdict[0] >= least:
                    if len(best_gain):
                        best_gain[fragment] = max(best_gain[fragment], verdict[0])
                    row = out[count]
                    describe_support(alleles, verdict, model, widen(first.library), row)
                    row.name, row.candidate, row.fragment = first.name, index, fragment
                    row.weight, row.copies, row.mate_score = 1 / share, first.copies, plain.mate
                    row.molecule = first.molecule
                    count += 1
    return len(touched), count
