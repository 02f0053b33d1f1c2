"""Choosing how to cut the reads and where to set the thresholds."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from destruct.callers.unbalanced.search import Index
from destruct.callers.unbalanced.subreads import Cutter
from destruct.callers.unbalanced.theory import DegreeModel, fit_model, neighbourhood_width
from destruct.model.arrays import Int32s, Ints
from destruct.model.sequences import Sequences
from destruct.settings.unbalanced import UnbalancedSettings

_FIT_BATCH = 500  # a sampled subread may be a repeat with a great many neighbours
_PLAN_ROWS = 60


def new_cutter(settings: UnbalancedSettings, step: int | None = None) -> Cutter:
    step = settings.step or step or settings.subread_length
    return Cutter(settings.subread_length, step, settings.distance, settings.simple_share)


def subreads_per_base(cutter: Cutter, read_lengths: Ints) -> float:
    return cutter.most(read_lengths) / int(read_lengths.sum())


def widest_step(depth: float, read_lengths: Ints, settings: UnbalancedSettings) -> int:
    """The step that gives an error-free subread the wanted number of neighbours, or comes nearest.

    It is never less than the width of a neighbourhood, so that a read adds no more than one to a degree. Where even
    that leaves most subreads short of C1, overlap would only cost time.
    """
    width = neighbourhood_width(settings.distance)
    steps = range(settings.subread_length, width - 1, -1)
    neighbours = {step: depth * width * subreads_per_base(new_cutter(settings, step), read_lengths) for step in steps}
    if neighbours[width] < settings.degree_floor:
        return settings.subread_length
    return max(steps, key=lambda step: min(neighbours[step], settings.wanted_degree))


def default_min_degree(model: DegreeModel, settings: UnbalancedSettings) -> int:
    """Half the mean degree keeps F_m low and T_m high over the usual depths and error rates (section 4.1).

    At great depth F_m is negligible long before that, and a higher M would only lose what a share of the cells carry.
    """
    share = round(settings.degree_share * model.mean_degree())
    return settings.min_degree or max(min(share, settings.degree_ceiling), settings.degree_floor)


def estimate_model(
    sampled: Sequences, sample: int, cutter: Cutter, index: Index, counts: Int32s, settings: UnbalancedSettings
) -> DegreeModel:
    """Fit the theory to the exact degrees of subreads of some reads; what the settings give takes precedence."""
    kmers, _ = cutter.cut(sampled)
    spacing = len(kmers.high) / settings.fit_subreads
    chosen = np.unique((np.arange(settings.fit_subreads) * spacing).astype(np.int64))
    copies, degree = [], []
    for batch in np.array_split(chosen, math.ceil(len(chosen) / _FIT_BATCH)):
        queries = kmers.take(batch)
        first, member = index.neighbours(queries)
        query = np.repeat(np.arange(len(batch)), np.diff(first))
        same = (index.kmers.high[member] == queries.high[query]) & (index.kmers.low[member] == queries.low[query])
        copies.append(counts[member[same], sample])
        degree.append(np.add.reduceat(counts[member, sample], first[:-1], dtype=np.int64))
    model = fit_model(
        np.concatenate(copies), np.concatenate(degree), cutter.length, cutter.distance, settings.fit_outliers
    )
    if settings.depth is not None:
        model = replace(model, rate=settings.depth * subreads_per_base(cutter, sampled.lengths))
    return model if settings.error_rate is None else replace(model, error_rate=settings.error_rate)


def plan_lines(depth: float, read_length: int, error_rate: float, settings: UnbalancedSettings) -> Iterator[str]:
    """The table that `--plan` prints."""
    read_lengths = np.array([read_length])
    cutter = new_cutter(settings, widest_step(depth, read_lengths, settings))
    model = DegreeModel(depth * subreads_per_base(cutter, read_lengths), error_rate, cutter.length, cutter.distance)
    chosen = default_min_degree(model, settings)
    yield f"# {depth:g}x of {read_length} bp reads, error rate {error_rate:g}"
    yield f"# {cutter.length} bp subreads every {cutter.step} bp, edit distance {cutter.distance}"
    yield f"# mean degree {model.mean_degree():.2f}; M = {chosen}"
    yield "m\tp(m)\tT_m\tF_m\talone"
    last = max(math.ceil(2 * model.mean_degree()), chosen)
    for degree in sorted({*np.linspace(1, last, min(last, _PLAN_ROWS)).round().astype(int).tolist(), chosen}):
        shares = f"{model.degree_share(degree):.4f}\t{model.true_rate(degree):.4f}"
        yield f"{degree}\t{shares}\t{model.false_rate(degree):.2e}\t{model.alone_rate(degree):.2e}"
