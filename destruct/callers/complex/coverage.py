"""Depth with its local bias taken out: by the matched normal where there is one, and otherwise by GC content."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Bytes, Floats
from destruct.model.bases import UNKNOWN
from destruct.model.depth import BIN_SHIFT, BIN_SIZE, Depth
from destruct.model.events import Span
from destruct.model.genome import Genome

_GC_BINS = 4  # bias follows the GC content of about one fragment
_SAMPLED_WINDOWS = 20_000
_WINDOWS_PER_POINT = 200  # of the curve of depth against GC content


class Measure(NamedTuple):
    depth: float
    control_variance: float  # relative, from dividing by the normal
    independent_draws: float  # the length measured, in fragments; sampling variance is depth over this


@dataclass(frozen=True)
class Coverage:
    """One sample's depth."""

    depth: Depth
    genome: Genome
    fragment_bases: int  # bases that one fragment adds to depth
    curve_gc: Floats
    curve_bias: Floats  # depth at that GC content, relative to the typical depth
    typical: float

    @classmethod
    def learn(cls, depth: Depth, genome: Genome, fragment_bases: int) -> "Coverage":
        window_depth = depth.bin_bases[: min(len(depth.bin_bases), len(genome.bases) >> BIN_SHIFT)]
        starts = np.flatnonzero(window_depth[: len(window_depth) - _GC_BINS : _GC_BINS]) * _GC_BINS
        starts = starts[:: max(len(starts) // _SAMPLED_WINDOWS, 1)]
        depths = window_depth[starts[:, None] + np.arange(_GC_BINS)].mean(axis=1) / BIN_SIZE
        windows = genome.bases[: len(window_depth) << BIN_SHIFT].reshape(-1, BIN_SIZE)
        gc = _gc(windows[starts[:, None] + np.arange(_GC_BINS)]).mean(axis=1)
        if not len(depths):
            return cls(depth, genome, fragment_bases, np.zeros(1), np.ones(1), 0.0)
        typical = float(np.median(depths))
        points = np.array_split(np.argsort(gc, kind="stable"), max(len(gc) // _WINDOWS_PER_POINT, 1))
        curve_gc = np.array([gc[point].mean() for point in points])
        curve_bias = np.array([np.median(depths[point]) / typical for point in points])
        return cls(depth, genome, fragment_bases, curve_gc, curve_bias, typical)

    def measure(self, span: Span, control: "Coverage | None") -> Measure | None:
        """From the bins that lie wholly inside a span and have no unknown base; None if there is nothing to go on."""
        origin = self.genome.contigs.to_global(span.contig, 0)
        first, stop = -(-(origin + span.start) >> BIN_SHIFT), (origin + span.end) >> BIN_SHIFT
        if stop <= first:
            return None
        bases = self.genome.bases[first << BIN_SHIFT : stop << BIN_SHIFT].reshape(-1, BIN_SIZE)
        known = bases.max(axis=1) < UNKNOWN
        if not (length := int(known.sum()) << BIN_SHIFT):
            return None
        depth = self._total(first, stop, known) / length
        if control is None:
            weights = np.ones(min(_GC_BINS, len(bases)))
            gc = np.convolve(_gc(bases), weights, "same") / np.convolve(np.ones(len(bases)), weights, "same")
            return Measure(depth / np.interp(gc[known], self.curve_gc, self.curve_bias).mean(), 0, self._draws(length))
        if not (expected := control._total(first, stop, known) / length):
            return None
        variance = 1 / (expected * control._draws(length))
        return Measure(depth * control.typical / expected, variance, self._draws(length))

    def _total(self, first: int, stop: int, known: np.ndarray) -> int:
        return int(self.depth.bin_bases[first:stop][known].sum(dtype=np.int64))

    def _draws(self, length: int) -> float:
        return 1 + length / self.fragment_bases


def _gc(bases: Bytes) -> Floats:
    return ((bases == 1) | (bases == 2)).mean(axis=-1)
