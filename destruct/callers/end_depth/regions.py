"""The stages of `destruct end-depth`, in order."""

from dataclasses import dataclass

import numpy as np

from destruct.callers.end_depth.copies import flank_copies
from destruct.callers.end_depth.mismatches import MISMATCH_SCORE, score_mismatches
from destruct.callers.end_depth.overhangs import BOUNDARY, supported_boundaries
from destruct.callers.end_depth.screen import Screened, screen_tile
from destruct.callers.end_depth.skew import REGION, region_of
from destruct.callers.end_depth.unmapped import (
    ProbeIndex,
    distinct_overhangs,
    index_probes,
    match_reads,
    unmapped_reads,
)
from destruct.formats.alignments.reader import Alignments, Unit
from destruct.formats.fasta.reference import Reference
from destruct.model.arrays import Floats, Ints, Rows, group_starts
from destruct.model.genome import Contigs
from destruct.model.junction import BreakEnd
from destruct.model.records import NOWHERE
from destruct.runtime.run import Run, Stored
from destruct.settings.end_depth import EndDepthSettings

TILE_BASES = 1 << 20
_REGIONS_A_UNIT = 256


@dataclass(frozen=True)
class Region:
    """A validated region, 0-based and half-open."""

    contig: str
    start: int
    end: int
    depth: int  # D and D_e of the most skewed window
    end_depth: int
    skew: float  # S_B
    mismatch_score: float  # S_M
    mismatch_positions: int
    confidence: float  # RC: the mean of its ranks by S_B and by S_M, each as a share of the regions
    boundaries: tuple[tuple[BreakEnd, int], ...]  # each with its supporting reads


def find_regions(run: Run, alignments: Alignments, reference: Reference, settings: EndDepthSettings) -> list[Region]:
    """The validated regions of one sample, in reference order."""
    with run.stage("end depth") as counts:
        starts = range(0, int(reference.contigs.starts[-1]), TILE_BASES)
        tiles = run.map(screen_tile, [(alignments, reference, at, at + TILE_BASES, settings) for at in starts])
        sizes = [(tile.skewed, len(tile.regions)) for tile in map(Stored.load, tiles)]
        counts["skewed_regions"], counts["with_end_mismatches"] = np.sum(sizes, axis=0).tolist()
    with run.stage("end validation") as counts:
        regions, boundaries = _validate(run, alignments, reference, tiles, settings)
        counts["validated_regions"] = len(regions)
    with run.stage("end mismatches"):
        shares = [regions[at : at + _REGIONS_A_UNIT] for at in range(0, len(regions), _REGIONS_A_UNIT)]
        scored = run.map(score_mismatches, [(alignments, reference, share, settings) for share in shares])
        mismatches = np.concatenate([np.zeros(0, MISMATCH_SCORE), *map(Stored.load, scored)])
    # The screen compares read ends without their gaps, so a few of its mismatches are not there in the alignment.
    kept = mismatches["positions"] > 0
    boundaries = boundaries[kept[region_of(regions, np.abs(boundaries["boundary"]))]]
    return _describe(regions[kept], boundaries, mismatches[kept], reference.contigs)


def rank_score(skew: Floats, mismatch_score: Floats) -> Floats:
    """RC, which is 1 for a region that is the best by both scores."""
    ranks = [np.sort(scores).searchsorted(scores, "right") for scores in (skew, mismatch_score)]
    return (ranks[0] + ranks[1]) / (2 * max(len(skew), 1))


def _validate(
    run: Run, alignments: Alignments, reference: Reference, tiles: list[Stored[Screened]], settings: EndDepthSettings
) -> tuple[Rows, Rows]:
    """The regions that hold a supported boundary, and those boundaries, both sorted."""
    from_unmapped = _unmapped_overhangs(run, alignments, reference, tiles, settings)
    from_unmapped = from_unmapped[np.argsort(np.abs(from_unmapped["boundary"]), kind="stable")]
    coordinate = np.abs(from_unmapped["boundary"])

    region_parts, boundary_parts = [np.zeros(0, REGION)], [np.zeros(0, BOUNDARY)]
    for tile in map(Stored.load, tiles):
        if not len(tile.regions):
            continue
        low, high = coordinate.searchsorted([tile.regions[0]["start"], tile.regions[-1]["end"]])
        unmapped = from_unmapped[low:high]
        # The mapped read whose end mismatch they match shows the boundary too. If clipped, it has a row already.
        marking = np.unique(unmapped[~np.isin(unmapped["boundary"], tile.overhangs["boundary"])])
        boundaries = supported_boundaries(np.concatenate([tile.overhangs, unmapped, marking]), settings.min_support)
        boundary_parts.append(boundaries[np.argsort(np.abs(boundaries["boundary"]), kind="stable")])
        region_parts.append(tile.regions[np.unique(region_of(tile.regions, np.abs(boundaries["boundary"])))])
    return np.concatenate(region_parts), np.concatenate(boundary_parts)


def _unmapped_overhangs(
    run: Run, alignments: Alignments, reference: Reference, tiles: list[Stored[Screened]], settings: EndDepthSettings
) -> Rows:
    shared = run.step(_index_tiles, tiles, settings), reference, settings
    matches = run.map(_match_tile, [(tile, *shared) for tile in tiles])
    matches += run.map(_match_unplaced, [(alignments, unit, *shared) for unit in alignments.unplaced_units()])
    overhangs = distinct_overhangs(np.concatenate([part.load() for part in matches]))
    # Reads from the edge of a new copy of a repeat would vouch for that edge in the old copies too. What follows
    # the edge may match for a few bases by chance, so the flank is also tried from further back.
    boundary, number = np.unique(overhangs["boundary"], return_inverse=True)
    flank_ends = np.concatenate([boundary, boundary - settings.overhang])
    copies = flank_copies(run, reference, flank_ends, settings.probe_length - 1).reshape(2, -1).max(axis=0)
    return overhangs[copies[number] <= settings.max_anchor_copies]


def _index_tiles(tiles: list[Stored[Screened]], settings: EndDepthSettings) -> ProbeIndex:
    return index_probes(
        np.concatenate([tile.load().probes for tile in tiles]), settings.probe_length, settings.max_anchor_copies
    )


def _match_tile(
    tile: Stored[Screened], index: Stored[ProbeIndex], reference: Reference, settings: EndDepthSettings
) -> Ints:
    return match_reads(tile.load().unmapped, index.load(), np.asarray(reference.genome.bases), settings)


def _match_unplaced(
    alignments: Alignments, unit: Unit, index: Stored[ProbeIndex], reference: Reference, settings: EndDepthSettings
) -> Ints:
    probes, genome = index.load(), np.asarray(reference.genome.bases)
    batches = (unmapped_reads(data, records, NOWHERE, NOWHERE + 1) for data, records in alignments.read(unit))
    return np.concatenate(
        [np.zeros((0, 3), np.int64), *(match_reads(reads, probes, genome, settings) for reads in batches)]
    )


def _describe(regions: Rows, boundaries: Rows, mismatches: Rows, contigs: Contigs) -> list[Region]:
    confidence = rank_score(regions["skew"], mismatches["score"]).tolist()
    first_boundary = group_starts(region_of(regions, np.abs(boundaries["boundary"])), len(regions))
    described = []
    for number, (start, end, skew, depth, end_depth) in enumerate(regions.tolist()):
        ends = tuple(
            (BreakEnd(*contigs.to_local(abs(boundary)), "+" if boundary > 0 else "-"), support)
            for boundary, support in boundaries[first_boundary[number] : first_boundary[number + 1]].tolist()
        )
        contig = ends[0][0].contig
        origin = contigs.to_global(contig, 0)
        start, end = max(start - origin, 0), min(end - origin, contigs.length_of(contig))
        score, positions = mismatches[number].tolist()
        described.append(Region(contig, start, end, depth, end_depth, skew, score, positions, confidence[number], ends))
    return described
