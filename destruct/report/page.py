"""report.html: the page in `assets`, with a run's data in it as JSON."""

import json
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from destruct.events.fields import ARC_LENGTH
from destruct.formats.vcf.writer import genotype
from destruct.model.calls import AlleleCounts, Call
from destruct.model.events import Event, Fusion
from destruct.model.library import kind_told
from destruct.report.export import svg_attributes
from destruct.report.figure import draw_call, junction_sequence
from destruct.report.phrases import verdict
from destruct.report.saved import Results
from destruct.report.shapes import LETTER_STEP, STYLES
from destruct.settings.report import ReportSettings

REPORT = "report.html"

_ASSETS = Path(__file__).with_name("assets")
_SCRIPTS = ("common.js", "circle.js", "charts.js", "structure.js", "detail.js", "table.js", "main.js")
_ARC_KINDS: dict[str | None, str] = {"DEL": "deletion", "DUP:TANDEM": "duplication", "INS": "insertion"}
_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False, check_circular=False)
_FOR_FIGURES = 0.1  # the least share of the page's size, however long the table of calls


def write_report(path: Path, results: Results, settings: ReportSettings) -> int:
    """Returns how many calls have a figure: the most important, for as long as there is room."""
    calls = sorted(results.call_set.calls, key=lambda call: (not call.passed, not call.somatic, -call.quality))
    head, tail = _asset("page.html").split("<!--data-->")
    head = head.replace("/*style*/", _asset("style.css"))
    tail = tail.replace("/*scripts*/", "\n".join(map(_asset, _SCRIPTS)))
    data = _element("data", _ENCODER.encode(_page_data(results, calls)))
    size = settings.megabytes * 1e6
    figures = list(_figures(results, calls, max(size - len(head) - len(data) - len(tail), _FOR_FIGURES * size)))
    with path.open("w", encoding="utf-8", newline="\n") as page:
        page.writelines((head, data, *figures, tail))
    return len(figures)


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _element(name: str, data: str) -> str:
    """Without a `<`, nothing in a user's names can end the element."""
    safe = data.replace("<", "\\u003c")
    return f'<script type="application/json" id="{name}">{safe}</script>\n'


def _figures(results: Results, calls: Sequence[Call], room: float) -> Iterator[str]:
    """Each is an element of its own, which the browser parses only if the call is opened."""
    for call in calls:
        element = _element(
            f"figure-{call.name}", _ENCODER.encode(draw_call(call, results.call_set.samples, results.views))
        )
        if (room := room - len(element)) < 0:
            return
        yield element


def _page_data(results: Results, calls: Sequence[Call]) -> dict[str, Any]:
    call_set, views, summary = results.call_set, results.views, results.summary
    thresholds, sentences = results.settings_of("score"), dict[str, int]()
    rows = []
    for call in calls:
        told = [sentences.setdefault(each, len(sentences)) for each in verdict(call, call_set, thresholds)]
        rows.append([*_call_row(call, results), told])
    depths = {sample["name"]: sample.get("depth") for sample in summary.get("samples", ())}
    libraries = zip(summary.get("libraries", ()), views.about["fragment_lengths"], strict=False)
    return {
        "version": views.about["destruct"],
        "reference": os.path.basename(views.about["reference"]),
        "restricted": bool(len(views.included)),
        "contigs": list(zip(call_set.contigs.names, call_set.contigs.lengths, strict=True)),
        "samples": [
            {"name": each.name, "role": each.role, "file": os.path.basename(each.path), "depth": depths.get(each.name)}
            for each in call_set.samples
        ],
        "libraries": [{**library, "lengths": lengths} for library, lengths in libraries],
        "inputs": list(_inputs_told(results)),
        "warnings": summary.get("warnings", []),
        "genomeWindows": views.genome_windows.tolist(),
        "genomeDepth": [[_rounded(depth, 1) for depth in row] for row in views.genome_depth.T.tolist()],
        "calls": rows,
        "sentences": list(sentences),
        "events": [_event_row(event) for event in results.events],
        "fusions": [_fusion_row(fusion) for fusion in results.fusions],
        "styles": {name: svg_attributes(style) for name, style in STYLES.items()},
        "letterStep": LETTER_STEP,
    }


def _inputs_told(results: Results) -> Iterator[str]:
    """What the run found that it was given. Earlier releases did not record it."""
    summary, samples = results.summary, dict[str, dict[str, None]]()
    for library in summary.get("libraries", ()):
        if "kind" in library:
            told = kind_told(library["kind"], library["umis"], library["clipped_overlaps"])
            samples.setdefault(told, {})[library["sample"]] = None
    yield from (f"{', '.join(names)}: {told}" for told, names in samples.items())
    for pair in summary.get("pairs", ()):
        if pair["verdict"] == "same person":
            yield f"{pair['tumour']} and {pair['normal']} match at {pair['snps']:,} SNPs"
    called = {end.contig for call in results.call_set.calls for end in call.junction.ends}
    if circles := [name for name in summary.get("circular_contigs", ()) if name in called]:
        yield f"Circular: {', '.join(circles)}"


def _call_row(call: Call, results: Results) -> list[Any]:
    """In the order that `readCall` in common.js takes."""
    junction, index = call.junction, results.call_set.contigs.index
    arc = call.info.get(ARC_LENGTH.key)
    kind, size = (_ARC_KINDS[call.event_type], abs(arc)) if isinstance(arc, int) else (junction.kind, junction.size)
    return [
        *(call.name, kind, size),
        [(index[end.contig], end.position + 1, end.side) for end in junction.ends],
        *(_rounded(call.quality, 1), call.filters, int(call.somatic), _rounded(call.somatic_score, 1)),
        [_counts_row(counts) for counts in call.counts],
        [gene and (gene.name, gene.location) for gene in call.genes],
        junction_sequence(call, results.views) if junction.precise else "",
    ]


def _counts_row(counts: AlleleCounts) -> tuple[Any, ...]:
    called = counts.likelihoods and genotype(counts)
    return counts.variant_split, counts.variant_spanning, counts.reference, called, _rounded(counts.depth_ratio, 2)


def _event_row(event: Event) -> list[Any]:
    details = {
        "structures": event.structures,
        "segments": [(contig, start + 1, end) for contig, start, end in event.segments],
        "unseen": event.unseen_junctions if event.structures else 0,
        "disrupted": event.genes_disrupted,
        "deleted": event.genes_deleted,
        "duplicated": event.genes_duplicated,
    }
    return [event.name, event.type, event.calls, {name: value for name, value in details.items() if value}]


def _fusion_row(fusion: Fusion) -> dict[str, Any]:
    partners = fusion.five_prime, fusion.three_prime
    return {"call": fusion.call, "frame": fusion.frame, "partners": [(each.name, each.exon) for each in partners]}


def _rounded(value: float | None, digits: int) -> float | None:
    if value is None or not math.isfinite(value):
        return None
    return int(value) if value == int(value) else round(value, digits)
