"""Where each cluster's consensus lies on a reference, and the junctions along it."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from destruct.align.pieces import place_sequences
from destruct.callers.unbalanced.clusters import Cluster
from destruct.callers.unbalanced.method import SIDES
from destruct.callers.unbalanced.outputs import numbered
from destruct.formats.bed.bedpe_writer import STANDARD_COLUMNS, interval_columns
from destruct.formats.results.table import write_table
from destruct.model.bases import encode
from destruct.model.genome import Contigs, Genome
from destruct.model.junction import Junction
from destruct.model.sequences import pack
from destruct.resolve.describe import junction_of
from destruct.resolve.interpret import Segment, junction_between, segments_of

_PLACEMENT_COLUMNS = ("cluster", "side", "from", "to", "chromosome", "start", "end", "strand", "other_places")
_JUNCTION_COLUMNS = (*STANDARD_COLUMNS, "type", "side", "inserted")


def write_placements(
    folder: Path, clusters: Sequence[Sequence[Cluster]], genome: Genome, min_size: int
) -> dict[str, int]:
    """Write placements.tsv and junctions.bedpe, and return counts. Indels under `min_size` do not end a placement."""
    entries = list(numbered(clusters))
    sequences = [encode(cluster.consensus) for _, _, cluster in entries]
    chains = place_sequences(genome, pack(sequences), np.zeros(len(entries), np.int64)) if entries else []
    placements, junctions = [], []
    for (number, sample, cluster), sequence, chain in zip(entries, sequences, chains, strict=True):
        segments = segments_of(chain, min_size)
        placements += [(number, SIDES[sample], *_placement(segment, genome.contigs)) for segment in segments]
        for first, second in pairwise(segments):
            junction = junction_of(genome, junction_between(genome.bases, sequence, first, second))
            junctions.append(_junction_row(junction, number, SIDES[sample], len(cluster.reads), genome.contigs))
    write_table(folder / "placements.tsv", _PLACEMENT_COLUMNS, placements)
    write_table(folder / "junctions.bedpe", _JUNCTION_COLUMNS, junctions, missing=".")
    return {"placed_clusters": sum(map(bool, chains)), "junctions": len(junctions)}


def _placement(segment: Segment, contigs: Contigs) -> tuple[object, ...]:
    """Counted from 1, with both ends included."""
    head, tail = segment.pieces[0].diagonal + segment.begin, segment.pieces[-1].diagonal + segment.end - 1
    (contig, start), (_, last) = map(contigs.to_local, sorted((abs(head), abs(tail))))
    return (
        segment.begin + 1,
        segment.end,
        contig,
        start + 1,
        last + 1,
        "+" if head > 0 else "-",
        segment.main.alternatives,
    )


def _junction_row(junction: Junction, number: int, side: str, reads: int, contigs: Contigs) -> tuple[object, ...]:
    places = (column for end in junction.ends for column in interval_columns(end, contigs))
    strands = (end.side for end in junction.ends)
    return *places, f"cluster{number}", reads, *strands, junction.kind, side, junction.inserted or None
