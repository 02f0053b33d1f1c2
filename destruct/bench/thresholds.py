"""True and false calls at every threshold of a feature (McPherson et al. 2017, section 3.2)."""

from collections.abc import Callable, Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from destruct.bench.matching import Candidate, Tally
from destruct.bench.predictions import Prediction
from destruct.errors import DestructError

FEATURES: dict[str, Callable[[Prediction], float]] = {
    "quality": lambda call: call.quality,
    "spanning": lambda call: call.spanning,
    "split": lambda call: call.split,
    "spanning + split": lambda call: call.spanning + call.split,
}


class Point(NamedTuple):
    """The outcome of keeping the calls whose feature is at least `threshold`."""

    feature: str
    records: str  # "all", or only those that are "PASS"
    threshold: float
    found: int
    false: int
    accuracy: float
    f1: float


def trace_curves(candidates: Sequence[Candidate], truth_count: int) -> list[list[Point]]:
    """Accuracy is (TP + TN) / (P + N): P counts all true junctions, and N the false calls under any FILTER."""
    everything = Tally(truth_count)
    for candidate in candidates:
        everything.add(candidate)
    passing = [candidate for candidate in candidates if candidate.call.passed]
    scopes = {"all": candidates} | ({"PASS": passing} if len(passing) < len(candidates) else {})
    curves = (
        _curve(chosen, feature, records, truth_count, len(everything.false))
        for records, chosen in scopes.items()
        for feature in FEATURES
    )
    return [curve for curve in curves if curve]


def _curve(candidates: Sequence[Candidate], feature: str, records: str, positives: int, negatives: int) -> list[Point]:
    def value(candidate: Candidate) -> float:
        return FEATURES[feature](candidate.call)

    tally, points = Tally(positives), []
    for threshold, tied in groupby(sorted(candidates, key=value, reverse=True), key=value):
        for candidate in tied:
            tally.add(candidate)
        found, false = len(tally.found), len(tally.false)
        accuracy = (found + negatives - false) / max(positives + negatives, 1)
        points.append(Point(feature, records, threshold, found, false, accuracy, tally.f1))
    return points


def best_point(points: Sequence[Point]) -> Point:
    return max(points, key=lambda point: (point.accuracy, point.f1))


def plot_curves(curves: dict[str, list[Point]], truth_count: int, path: Path) -> None:
    """Draw true against false calls, and mark each curve's best threshold. The file's ending gives its format."""
    try:
        from matplotlib.figure import Figure
        from matplotlib.ticker import ScalarFormatter
    except ImportError:
        raise DestructError("Plots need matplotlib. Install destruct's `plot` extra.") from None
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.subplots()
    for label, points in curves.items():
        (line,) = axes.plot([point.false for point in points], [point.found for point in points], label=label)
        best = best_point(points)
        axes.plot(best.false, best.found, "o", color=line.get_color())
    axes.axhline(truth_count, color="grey", linestyle=":", label="all true junctions")
    axes.set_xscale("symlog", linthresh=10)
    axes.xaxis.set_major_formatter(ScalarFormatter())
    axes.set(xlabel="False calls", ylabel="True junctions found", ylim=(0, max(truth_count, 1) * 1.03))
    axes.set_xlim(-0.3, max([10, *(1.2 * points[-1].false for points in curves.values())]))
    axes.legend(loc="lower right")
    figure.savefig(path)
