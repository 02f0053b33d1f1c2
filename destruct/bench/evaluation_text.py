"""An evaluation as tables."""

from collections.abc import Iterator

from destruct.bench.evaluate import Evaluation
from destruct.bench.tables import format_table
from destruct.bench.thresholds import best_point
from destruct.model.junction import Junction

_COUNTS = ("truth", "found", "false", "recall", "precision", "F1")
_DETAILS = {
    "exact": "sequence across the junction",
    "position": "position, allowing for homology",
    "homology": "length of homology",
    "inserted": "inserted bases",
    "both_ends": "found with both ends",
    "split": "has split reads",
    "genotype": "genotype, of those found",
}


def describe_evaluation(evaluation: Evaluation) -> Iterator[str]:
    tally = evaluation.tally
    totals = [tally.truth_count, len(tally.found), len(tally.false), tally.recall, tally.precision, tally.f1]
    yield format_table(["PASS calls", *_COUNTS], [["all", *totals]])
    yield from (format_table([f"By {name}", *_COUNTS], rows) for name, rows in evaluation.strata.items() if rows)
    details = [
        [_DETAILS[name], *counts, evaluation.share(name)] for name, counts in evaluation.shares.items() if counts[1]
    ]
    if details:
        yield format_table(["Detail", "right", "of", "share"], details)
    if evaluation.curves:
        points = sorted(map(best_point, evaluation.curves), key=lambda point: -point.accuracy)
        rows = [[*point[:2], f"{point.threshold:g}", *point[3:]] for point in points]
        yield format_table(["Best threshold of", "records", "at least", "found", "false", "accuracy", "F1"], rows)


def list_errors(evaluation: Evaluation) -> str:
    missed = [["missed", describe_junction(true.junction), true.type, true.group] for true in evaluation.missed]
    false = [["false", describe_junction(call.junctions[0]), call.type, call.name] for call in evaluation.tally.false]
    return format_table(["Error", "junction", "type", "group or ID"], missed + false)


def describe_junction(junction: Junction) -> str:
    return " ".join(f"{end.contig}:{end.position + 1}{end.side}" for end in junction.ends)
