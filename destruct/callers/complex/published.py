"""CleanBreak as published, on the evidence of a scan."""

from collections.abc import Iterator

import numpy as np

from destruct.callers.complex.clusters import (
    Cluster,
    InsertSize,
    Pairs,
    discordant_pairs,
    find_clusters,
    insert_size,
    overlapping_groups,
)
from destruct.callers.complex.rules import best_path
from destruct.model.depth import BIN_SIZE
from destruct.model.events import Part, Span
from destruct.model.genome import Contigs
from destruct.scan.stage import Scan
from destruct.settings.complex import ComplexSettings


def sample_clusters(scan: Scan, sample: int, contigs: Contigs, settings: ComplexSettings) -> list[Cluster]:
    if (insert := _sample_insert(scan, sample, settings)) is None:
        return []
    parts = [discordant_pairs(part.load().reads, contigs, settings) for part in scan.inputs[sample].parts]
    pairs = Pairs(*(np.concatenate(column) for column in zip(*parts, strict=True)))
    return find_clusters(pairs, insert, contigs, settings)


def published_parts(scan: Scan, sample: int, contigs: Contigs, settings: ComplexSettings) -> Iterator[Part]:
    """The variants on the best path through each group of clusters. The groups take the place of events."""
    depth = scan.inputs[sample].depth
    covered = np.count_nonzero(depth.bin_bases)
    if (insert := _sample_insert(scan, sample, settings)) is None or not covered:
        return
    genome_depth = int(depth.bin_bases.sum(dtype=np.int64)) / (covered * BIN_SIZE)
    for number, group in enumerate(overlapping_groups(sample_clusters(scan, sample, contigs, settings), settings), 1):
        path = best_path(group, insert, lambda start, end: depth.mean(start, end) / genome_depth, settings)
        contig = group[0].junction.first.contig
        origin = contigs.to_global(contig, 0)
        for change, start, end in dict.fromkeys(path.variants):
            span = Span(contig, max(start - origin, 0), min(end - origin, contigs.length_of(contig)))
            yield Part(span, change, f"group{number}")


def _sample_insert(scan: Scan, sample: int, settings: ComplexSettings) -> InsertSize | None:
    return insert_size([library for library in scan.libraries if library.sample == sample], settings)
