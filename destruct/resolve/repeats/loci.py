"""Find the tandem repeats in which reads show something."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from destruct.align.sequence import scramble
from destruct.formats.fasta.reference import Reference
from destruct.model.arrays import Bytes, Int32s, Ints, Rows, within
from destruct.model.bases import UNKNOWN
from destruct.model.depth import BIN_SHIFT, Depth
from destruct.model.evidence import CLIPPED, GAPPED, RAGGED
from destruct.resolve.candidates import Candidates, is_new_sequence
from destruct.resolve.repeats.rules import (
    ALPHA_SATELLITE,
    HAPLOTYPE_FIT,
    INSERTION_SITE,
    LONG_REPEAT,
    QUIET_REPEAT,
    TANDEM_ARRAY,
    UNFIT_DEPTH,
    UNKNOWN_BASES,
)
from destruct.runtime.kernel import kernel
from destruct.runtime.stored import Stored
from destruct.scan.parts import Part
from destruct.scan.stage import Totals

_KMER, _PERIOD, _GAP, _LEAST = TANDEM_ARRAY.kmer, TANDEM_ARRAY.period, TANDEM_ARRAY.gap, TANDEM_ARRAY.least
_MARGIN = TANDEM_ARRAY.margin
_UNIT, _UNIT_SLACK, _BLOCK = ALPHA_SATELLITE.unit, ALPHA_SATELLITE.slack, ALPHA_SATELLITE.block
_SLOT_BITS = 12


class Loci(NamedTuple):
    windows: Ints  # [locus, 2]: half-open, in global coordinates, with the margins
    satellites: Ints  # likewise
    removed: dict[str, int]


def break_places(part: Part) -> Ints:
    """Where each clipped or gapped read leaves the reference, sorted."""
    reads = part.rows()
    piece = reads["primary"]
    wanted = (reads["reasons"] & (CLIPPED | GAPPED | RAGGED) != 0) & (piece["head"] != 0)
    at_start = piece["begin"] > reads["length"] - piece["end"]
    offset = np.where(reads["reasons"] & GAPPED, reads["gap_at"], np.where(at_start, 0, piece["span"]))
    return np.sort(np.abs(piece["head"] + offset)[wanted])


def lone_breaks(places: Ints) -> int:
    """How many of them are a library's noise, going by those that have no other close by."""
    apart = np.diff(places, prepend=-_GAP, append=places[-1:] + _GAP) >= _GAP
    return int((apart[:-1] & apart[1:]).sum())


class Signs(NamedTuple):
    """What the scan saw in the samples whose haplotypes are sought."""

    breaks: Sequence[Stored[Ints]]  # of `break_places`
    breaks_per_base: float  # of the reference, from noise alone
    totals: Sequence[Stored[Totals]]


def find_loci(share: tuple[int, int], signs: Signs, nominated: Stored[Candidates], reference: Reference) -> Loci:
    """`share` is a range of global coordinates that is cut between contigs."""
    loaded = (each.load() for each in signs.breaks)
    places = np.sort(np.concatenate([each[slice(*each.searchsorted(share))] for each in loaded]))
    genome, depths = reference.genome.bases, [each.load().depth for each in signs.totals]
    arrays = tandem_arrays(genome, _covered(depths, share))
    windows = _merged(np.concatenate((arrays, _sites(nominated.load().rows, share))) + np.array([-_MARGIN, _MARGIN]))
    return choose_loci(genome, windows, places, signs.breaks_per_base, depths)


def choose_loci(genome: Bytes, windows: Ints, places: Ints, breaks_per_base: float, depths: Sequence[Depth]) -> Loci:
    pad = np.array([-1, 1]) * (LONG_REPEAT.gap // 2)
    chains = _merged(windows + pad) - pad
    satellites = chains[LONG_REPEAT(chains[:, 1] - chains[:, 0] - 2 * _MARGIN)]
    windows = windows[~within(windows[:, 0], satellites)]
    known = np.array([UNKNOWN not in genome[begin:end] for begin, end in windows.tolist()], np.bool_)
    windows = windows[known]
    length, ratio = windows[:, 1] - windows[:, 0] - 2 * _MARGIN, np.ones(len(windows))
    for locus in np.flatnonzero(length >= QUIET_REPEAT.hiding).tolist():
        ratios = [_depth_ratio(depth, *windows[locus].tolist()) for depth in depths]
        ratio[locus] = max(ratios, key=lambda each: abs(each - 1))
    reads = np.diff(places.searchsorted(windows))[:, 0]
    quiet = QUIET_REPEAT(reads, breaks_per_base * (length + 2 * _MARGIN), length, ratio)
    counts = {UNKNOWN_BASES: (~known).sum(), QUIET_REPEAT: quiet.sum(), LONG_REPEAT: len(satellites)}
    return Loci(windows[~quiet], satellites, {rule.name: int(count) for rule, count in counts.items()})


def _depth_ratio(depth: Depth, begin: int, end: int) -> float:
    beside = (depth.mean(begin - HAPLOTYPE_FIT.flank, begin) + depth.mean(end, end + HAPLOTYPE_FIT.flank)) / 2
    return depth.mean(begin + _MARGIN, end - _MARGIN) / beside if beside >= UNFIT_DEPTH.least else 1.0


def _covered(depths: Sequence[Depth], share: tuple[int, int]) -> Ints:
    """The stretches of a share in or near which there are reads."""
    first, last = share[0] >> BIN_SHIFT, share[1] >> BIN_SHIFT
    covered = np.logical_or.reduce([depth.bin_bases[first : last + 1] > 0 for depth in depths])
    edges = (first + np.flatnonzero(np.diff(covered, prepend=False, append=False))).reshape(-1, 2) << BIN_SHIFT
    return np.clip(_merged(edges + np.array([-1, 1]) * LONG_REPEAT.longest), *share)


def _sites(rows: Rows, share: tuple[int, int]) -> Ints:
    """Of the insertions that are known only by their ends, or whose contigs disagree on their length."""
    ends = np.sort(np.abs(np.column_stack((rows["near"], rows["far"]))), axis=1)
    wanted = is_new_sequence(rows) & (rows["votes"] >= INSERTION_SITE.least) & (ends[:, 0] >= max(share[0], 1))
    order = np.flatnonzero(wanted & (ends[:, 0] < share[1]))
    order = order[np.argsort(ends[order, 0], kind="stable")]
    rows, ends = rows[order], ends[order]
    gain = rows["inserted"] + rows["near"] + rows["far"]
    disputed = (np.diff(ends[:, 0]) <= _MARGIN) & (abs(np.diff(gain)) >= INSERTION_SITE.disputed)
    return ends[
        (rows["unspanned"] > 0) | np.append(disputed, False)[: len(rows)] | np.append(False, disputed)[: len(rows)]
    ]


def _merged(intervals: Ints) -> Ints:
    intervals = intervals[np.argsort(intervals[:, 0], kind="stable")]
    reached = np.maximum.accumulate(intervals[:, 1])
    opens = np.append(True, intervals[1:, 0] > reached[:-1])[: len(intervals)]
    return np.column_stack((intervals[opens, 0], reached[np.roll(opens, -1)]))


def tandem_arrays(genome: Bytes, stretches: Ints) -> Ints:
    """The arrays within some sorted, disjoint stretches, as half-open intervals."""
    out = np.empty((int(np.diff(stretches).sum()) // _LEAST + 1, 2), np.int64)
    alpha = np.zeros(len(genome) // _BLOCK + 1, np.int32)
    arrays = out[: _find_arrays(genome, stretches, np.full((1 << _SLOT_BITS, 2), -1), alpha, out)]
    blocks = _merged(np.flatnonzero(alpha >= ALPHA_SATELLITE.least)[:, None] + np.arange(2)) * _BLOCK
    return _merged(np.concatenate((arrays, blocks[LONG_REPEAT(blocks[:, 1] - blocks[:, 0])])))


@kernel(allocates=False)
def _find_arrays(genome: Bytes, stretches: Ints, last_seen: Ints, alpha: Int32s, out: Ints) -> int:
    """A run of k-mers that were seen just before is an array, with its first unit, if it is about as long as that.

    `alpha` counts, for each block of the genome, the k-mers that were seen some units of alpha satellite before.
    """
    count = 0
    for stretch in range(len(stretches)):
        kmer, first_whole = 0, stretches[stretch, 0] + _KMER - 1
        begin = first = last = matched = 0
        for at in range(stretches[stretch, 0], stretches[stretch, 1]):
            kmer = (kmer << 2 | genome[at] & 3) & ((1 << 2 * _KMER) - 1)
            first_whole = at + _KMER if genome[at] == UNKNOWN else first_whole
            slot = np.uint64(scramble(kmer) >> 63 - _SLOT_BITS)
            if last_seen[slot, 0] == kmer and at - last_seen[slot, 1] <= _PERIOD and at >= first_whole:
                earlier = last_seen[slot, 1] - _KMER + 1
                begin, first = (min(begin, earlier), first) if matched else (earlier, at - _KMER + 1)
                last, matched = at + 1, matched + 1
            if last_seen[slot, 0] == kmer and _UNIT_SLACK < at - last_seen[slot, 1] <= 2 * _BLOCK and at >= first_whole:
                alpha[at // _BLOCK] += (at - last_seen[slot, 1] + _UNIT_SLACK) % _UNIT <= 2 * _UNIT_SLACK
            last_seen[slot, 0], last_seen[slot, 1] = kmer, at
            if matched and (at - last >= _GAP + _KMER or at + 1 == stretches[stretch, 1]):
                if last - begin >= _LEAST and 2 * (last - first) >= first - begin and count < len(out):
                    out[count, 0], out[count, 1], count = begin, last, count + 1
                matched = 0
    return count
