"""Gather a run's views from what its stages hold. No input is read again."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from destruct import __version__
from destruct.formats.fasta.reference import Reference
from destruct.formats.results.views import EXCLUDED, LOW_QUALITY, NOT_INCLUDED, Views, end_positions
from destruct.model.arrays import Bytes, Ints, take_rows
from destruct.model.calls import Call
from destruct.model.genes import Genes
from destruct.model.genome import SPACER, Contigs
from destruct.model.library import Library
from destruct.report.alleles import Frame, frame_of, oriented_bases, shown_fragments
from destruct.report.depth import depth_between, genome_depth
from destruct.resolve.describe import oriented
from destruct.scan.stage import Intervals, Scan
from destruct.score.inputs import Scope
from destruct.score.rules import NOISE
from destruct.score.stage import Scored
from destruct.settings.report import ReportSettings
from destruct.settings.score import ScoreSettings

_LETTERS = np.frombuffer(b"ACGTN", np.uint8)
_FLANK = 40
_ALLELE_BINS, _WINDOW_BINS, _LENGTH_BINS = 6, 32, 80
_LEAST_MARGIN, _LOCUS_MARGIN = 1200, 4000  # beside an event on one contig, and beside an end that stands alone


def gather_views(
    scan: Scan,
    scored: Scored,
    scope: Scope,
    reference: Reference,
    genes: Genes | None,
    thresholds: ScoreSettings,
    settings: ReportSettings,
) -> Views:
    calls, contigs, bases = scored.call_set.calls, reference.contigs, reference.genome.bases
    ends, frames = np.zeros((len(calls), 2), np.int64), np.zeros((len(calls), len(Frame._fields)), np.int64)
    for row, (call, trace) in enumerate(zip(calls, scored.traces, strict=True)):
        junction = call.junction
        first, second = oriented(contigs, junction.first), oriented(contigs, junction.second) if junction.second else 0
        ends[row], frames[row] = (first, second), frame_of(bases, junction, first, second, trace.candidate)
    library_sample, depths = np.array([each.sample for each in scan.libraries]), [each.depth for each in scan.inputs]
    starts, fragments, reach = shown_fragments(
        scored.traces, frames, library_sample, len(depths), settings.shown_fragments
    )

    contig, position = _local(contigs, np.abs(np.where(ends, ends, ends[:, :1])))
    origin, length = contigs.starts[contig][..., None], np.array(contigs.lengths)[contig][..., None]
    windows = np.clip(_windows(contig, position, ends[:, 1] == 0), 0, length)
    window_edges = np.linspace(windows[..., 0], windows[..., 1], _WINDOW_BINS + 1, axis=2).astype(np.int64)
    allele_edges = np.clip(_along_allele(ends, position, reach), 0, length)
    allele_depth, window_depth = depth_between(depths, [origin + allele_edges, origin + window_edges], scan.covered)

    about = {
        "destruct": __version__,
        "inputs": [os.path.abspath(sample.path) for sample in scored.call_set.samples],
        "reference": os.path.abspath(reference.path),
        "fragment_lengths": [_lengths(library) for library in scan.libraries if library.fragments],
        "genes": _genes_in_view(calls, windows, genes, settings.shown_genes) if genes else {},
    }
    genome_windows, whole_depth = genome_depth(contigs, depths)
    return Views(
        about=about,
        positions=end_positions(calls),
        frames=np.column_stack((reach, frames[:, 2:])).astype(np.int32),
        fragment_starts=starts,
        fragments=fragments,
        allele_depth=allele_depth,
        windows=windows,
        window_depth=window_depth,
        flanks=_flanks(bases, ends),
        genome_windows=genome_windows,
        genome_depth=whole_depth,
        **_dropped(scored, scope, contigs, thresholds),
        included=_regions(contigs, scope.included or ()),
        excluded=_regions(contigs, scope.excluded),
    )


def _local(contigs: Contigs, coordinates: Ints) -> tuple[Ints, Ints]:
    contig = np.clip(contigs.starts.searchsorted(coordinates + SPACER // 2, "right") - 1, 0, len(contigs.names) - 1)
    return contig, np.maximum(coordinates - contigs.starts[contig], 0)


def _regions(contigs: Contigs, intervals: Intervals) -> Ints:
    bounds = np.array(intervals, np.int64).reshape(-1, 2)
    contig, start = _local(contigs, bounds[:, 0])
    return np.column_stack((contig, start, start + bounds[:, 1] - bounds[:, 0]))


def _windows(contig: Ints, position: Ints, single: Ints) -> Ints:
    low, high = position.min(axis=1), position.max(axis=1)
    margin, middle = np.where(single, _LOCUS_MARGIN, np.maximum((high - low) // 2, _LEAST_MARGIN)), (low + high) // 2
    whole = np.column_stack((low - margin, middle, middle, high + margin)).reshape(-1, 2, 2)
    apart = position[..., None] + np.array([-_LOCUS_MARGIN, _LOCUS_MARGIN])
    return np.where((contig[:, 0] == contig[:, 1])[:, None, None], whole, apart)


def _along_allele(ends: Ints, position: Ints, reach: Ints) -> Ints:
    """Edges of bins in the reference that lead up to the first break, and away from the second."""
    steps = np.arange(_ALLELE_BINS + 1)
    distance = np.stack((steps[::-1], steps)) * reach[:, None, None] // _ALLELE_BINS
    return (position + (ends > 0))[..., None] - np.sign(ends)[..., None] * distance


def _flanks(genome: Bytes, ends: Ints) -> Bytes:
    before_break = np.column_stack((ends[:, 0], -ends[:, 1] - 1))
    coordinates = before_break[..., None] + np.arange(1 - _FLANK, 1 + _FLANK)
    return _LETTERS[oriented_bases(genome, coordinates * (ends != 0)[..., None])]


def _lengths(library: Library) -> dict[str, Any]:
    step = len(library.length_share) // _LENGTH_BINS + 1
    shares = np.add.reduceat(library.length_share, np.arange(0, len(library.length_share), step))
    return {"step": step, "shares": np.nan_to_num(shares).round(4).tolist()}


def _genes_in_view(calls: Sequence[Call], windows: Ints, genes: Genes, most: int) -> dict[str, list[dict[str, Any]]]:
    found: dict[str, list[dict[str, Any]]] = {}
    for call, (one, two) in zip(calls, windows.tolist(), strict=True):
        ends = call.junction.ends
        stretches = {ends[0].contig: one, ends[-1].contig: two}
        for contig, (low, high) in stretches.items():
            low = one[0] if len(stretches) == 1 else low
            near = genes.overlapping(contig, low, high)
            if len(near) > most:
                broken = (gene for end in ends if end.contig == contig for gene in genes.at(contig, end.position))
                near = sorted(dict.fromkeys(broken), key=lambda gene: not gene.is_coding)[:most]
            for gene in near:
                breaks = (end.position for end in ends if end.contig == contig and low <= end.position < high)
                transcript = gene.transcript_at(next((at for at in breaks if gene.start <= at < gene.end), low))
                if transcript.start < high and transcript.end > low:
                    exons = [[start, end] for start, end in transcript.exons if start < high and end > low]
                    place = {"contig": contig, "start": transcript.start, "end": transcript.end, "exons": exons}
                    found.setdefault(call.name, []).append({"name": gene.name, "strand": gene.strand, **place})
    return found


def _dropped(scored: Scored, scope: Scope, contigs: Contigs, thresholds: ScoreSettings) -> dict[str, Any]:
    """The junctions that the set cover chose and that were not written."""
    rows, quality, observed = scored.resolved.junctions.rows, scored.assessment.quality, scored.assessment.observed
    reasons = (
        LOW_QUALITY * NOISE(quality, thresholds) | EXCLUDED * scope.excludes(rows) | NOT_INCLUDED * scope.omits(rows)
    )
    reasons[[trace.support["candidate"][0] for trace in scored.traces if len(trace.support)]] = 0
    chosen = np.flatnonzero(reasons)
    rows = take_rows(rows, chosen)
    ends = np.column_stack((rows["near"], rows["far"]))
    fragments = np.stack((observed.spanning.T[chosen], observed.split.T[chosen]), axis=2)
    return {
        "dropped_ends": np.stack((*_local(contigs, np.abs(ends)), np.sign(ends)), axis=2).astype(np.int32),
        "dropped_quality": quality[chosen].astype(np.float16),
        "dropped_fragments": fragments.astype(np.int32),
        "dropped_reasons": reasons[chosen].astype(np.uint8),
    }
