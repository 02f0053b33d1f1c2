"""Depth around each call and over the genome, from the bins that the scan filled."""

from collections.abc import Sequence

import numpy as np

from destruct.formats.results.views import Depths
from destruct.model.arrays import Floats, Ints, offsets
from destruct.model.depth import BIN_SHIFT, BIN_SIZE, Depth
from destruct.model.genome import Contigs
from destruct.scan.stage import Intervals

_GENOME_WINDOWS = 1200
_LEAST_WINDOW = 4 * BIN_SIZE
_LEAST_CONTIG_SHARE, _MOST_CONTIGS = 0.004, 60


def depth_between(depths: Sequence[Depth], edges: Sequence[Ints], covered: Intervals | None) -> list[Depths]:
    """For each array [call, end, edge] of global coordinates, the depth [call, end, sample, bin] between neighbours."""
    sums = zip(*(_bases_between(depth, edges) for depth in depths), strict=True)
    return [
        _mean(np.stack(found, axis=2), np.diff(_bases_read(places, covered))[:, :, None])
        for found, places in zip(sums, edges, strict=True)
    ]


def _bases_between(depth: Depth, edges: Sequence[Ints]) -> list[Floats]:
    """A bin that an edge cuts is shared out in proportion."""
    running = depth.bin_bases.astype(np.int64)
    np.cumsum(running, out=running)
    sums = []
    for places in edges:
        bins = np.minimum(places >> BIN_SHIFT, len(running) - 1)
        sums.append(np.diff(running[bins] - depth.bin_bases[bins] * (1 - places % BIN_SIZE / BIN_SIZE)))
    return sums


def genome_depth(contigs: Contigs, depths: Sequence[Depth]) -> tuple[Ints, Depths]:
    """Windows over the main contigs, and each sample's depth over those bins in which any sample has reads.

    So gaps in the reference do not look like losses, and nor does what a panel or a slice leaves out.
    """
    lengths = np.array(contigs.lengths)
    longest = np.argsort(-lengths, kind="stable")[:_MOST_CONTIGS]
    main = np.sort(longest[lengths[longest] >= min(_LEAST_CONTIG_SHARE * lengths.sum(), lengths.max() / 10)])
    width = max(lengths[main].sum() // _GENOME_WINDOWS, _LEAST_WINDOW)
    windows, means = [], []
    for contig in main.tolist():
        edges = np.linspace(0, lengths[contig], max(lengths[contig] // width, 1) + 1).astype(np.int64)
        cuts = (edges + contigs.starts[contig]) >> BIN_SHIFT
        bins = np.stack([depth.bin_bases[cuts[0] : cuts[-1] + 1] for depth in depths])
        filled = np.add.reduceat(bins.any(axis=0), cuts[:-1] - cuts[0], dtype=np.int64)
        means.append(_mean(np.add.reduceat(bins, cuts[:-1] - cuts[0], axis=1, dtype=np.int64), filled * BIN_SIZE).T)
        windows.append(np.column_stack((np.full(len(edges) - 1, contig), edges[:-1], edges[1:])))
    return np.concatenate(windows), np.concatenate(means)


def _bases_read(places: Ints, covered: Intervals | None) -> Floats:
    """How many bases before each place the scan looked at."""
    if covered is None:
        return places.astype(np.float64)
    bounds = np.array([(0, 0), *covered], np.int64)
    return np.interp(places, bounds.ravel(), np.repeat(offsets(bounds[:, 1] - bounds[:, 0]), 2)[1:-1])


def _mean(bases: Floats, lengths: Floats) -> Depths:
    """Rounded, so that it compresses."""
    means = np.minimum(bases / np.where(lengths, lengths, np.nan), np.finfo(np.float16).max)
    return np.where(means < 10, means.round(1), means.round()).astype(np.float16)
