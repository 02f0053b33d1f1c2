"""The middle of a figure: each sample's fragments on the rearranged sequence."""

from collections.abc import Sequence

from destruct.formats.results.views import Views
from destruct.model.calls import AlleleCounts, Call, Sample
from destruct.report.phrases import end_text, shortened
from destruct.report.shapes import Shape, box, text_width
from destruct.report.tracks import (
    LEFT,
    MARGIN,
    RIGHT,
    Scale,
    depth_area,
    depth_axis,
    depth_limit,
    position_axis,
    sample_label,
)

_DEPTH, _BAR = 22, 12
_ROW, _ROOMY_ROW, _ROOMY_ROWS = 4, 6, 16
_KEYS = (("split", "split read"), ("mate", "its mate"), ("spanning", "spanning pair"))


def draw_allele(shapes: list[Shape], call: Call, samples: Sequence[Sample], views: Views, y: int) -> int:
    """Add the panel at height `y`, and return where it ends."""
    row, paired = call.number - 1, call.junction.second is not None
    reach, gap, low, high = views.frames[row].tolist()
    scale = Scale(-reach, gap + reach * paired, LEFT, RIGHT)
    # In a chain of junctions, the allele may leave a locus before the edge of the figure.
    stretches = [(max(low, -reach), 0), (gap, min(high, gap + reach))][: 1 + paired]
    shapes.append(("heading", MARGIN, y + 12, "Variant allele"))
    _draw_keys(shapes, y + 12)
    top = y = _draw_bar(shapes, call, scale, gap, stretches, y + 36)

    starts = views.fragment_starts[row * len(samples) :][: len(samples) + 1].tolist()
    depths = views.allele_depth[row].swapaxes(0, 1).tolist()
    for number, (sample, counts) in enumerate(zip(samples, call.counts, strict=True)):
        y += 8
        shapes += sample_label(sample, y)
        _draw_depth(shapes, depths[number][: 1 + paired], scale, reach, stretches, y)
        fragments = views.fragments[starts[number] : starts[number + 1]].tolist()
        bottom = _draw_fragments(shapes, fragments, scale, (gap, low, high), y + _DEPTH + 4)
        y = max(bottom, _draw_counts(shapes, counts, len(fragments), y + _DEPTH + 10)) + 4
        shapes.append(("guide", f"M{MARGIN} {y}H{RIGHT}"))
    shapes.append(("break", "".join(f"M{scale(at):.1f} {top}V{y}" for at in sorted({0, gap * paired}))))
    for end, (start, stop), leaving in zip(call.junction.ends, stretches, (True, False), strict=False):
        edge = end.position + (end.side == "+")
        outer = edge - (stop - start) * (1 if end.side == "+" else -1)
        first, last = (outer, edge) if leaving else (edge, outer)
        shapes += position_axis(Scale(first, last, scale(start), scale(stop)), y)
    return y + 20


def _draw_keys(shapes: list[Shape], y: int) -> None:
    x = RIGHT - 376
    shapes += [("depth", box(x, y - 8, x + 16, y)), ("note", x + 21, y, "total depth")]
    x += 92
    for style, label in _KEYS:
        shapes += [(style, f"M{x} {y - 4}H{x + 16}"), ("note", x + 21, y, label)]
        x += round(text_width(label)) + 30


def _draw_bar(
    shapes: list[Shape], call: Call, scale: Scale, gap: int, stretches: Sequence[tuple[int, int]], y: int
) -> int:
    junction = call.junction
    shapes.append(("elsewhere", box(LEFT, y, RIGHT, y + _BAR)))
    if gap:
        known = len(junction.inserted), gap - len(junction.inserted_end or "")
        parts = box(scale(0), y, scale(known[0]), y + _BAR) + box(scale(known[1]), y, scale(gap), y + _BAR)
        shapes.append(("inserted", parts))
        if scale(known[0]) - scale(0) > 60:
            label = "not placed" if junction.second is None else "inserted"
            shapes.append(("label-middle", round(scale(known[0] / 2)), y + 10, label))
    genes = call.genes or (None, None)
    for number, (end, (start, stop), gene) in enumerate(zip(junction.ends, stretches, genes, strict=False), 1):
        left, right = scale(start), scale(stop)
        shapes.append(("first" if number == 1 else "second", box(left, y, right, y + _BAR)))
        if right - left > 14:
            shapes.append(("end-number", round(right - 8 if number == 1 else left + 8), y + 10, str(number)))
        strand = "forward" if (end.side == "+") == (number == 1) else "reverse"
        label = f"{'about ' * (not junction.precise)}{shortened(end_text(end), 40)}, {strand}"
        label += (
            f", {shortened(gene.name, 16)} {gene.location}" if gene and not gene.location.endswith("stream") else ""
        )
        if number == 1:
            shapes.append(("label-end", round(max(right - 4, MARGIN + text_width(label))), y - 5, label))
        else:
            shapes.append(("label", round(min(left + 4, RIGHT - 0.9 * text_width(label))), y - 5, label))
    beyond = [(LEFT, scale(stretches[0][0])), (scale(stretches[-1][1]), RIGHT)][: len(stretches)]
    for left, right in beyond:
        if right - left > 130:
            shapes.append(("tick", round((left + right) / 2), y + 9, "past the next junction"))
    return y + _BAR


def _draw_depth(
    shapes: list[Shape],
    depths: Sequence[Sequence[float]],
    scale: Scale,
    reach: int,
    stretches: Sequence[tuple[int, int]],
    y: int,
) -> None:
    limit, areas = depth_limit(depths), ""
    for values, (start, stop), leaving in zip(depths, stretches, (True, False), strict=False):
        count = max(round(len(values) * (stop - start) / reach), 1)
        shown = values[-count:] if leaving else values[:count]
        areas += depth_area(shown, scale(start), scale(stop), y + _DEPTH, _DEPTH / limit)
    shapes += [("depth", areas), *depth_axis(limit, y, y + _DEPTH)]


def _draw_fragments(
    shapes: list[Shape], fragments: Sequence[Sequence[int]], scale: Scale, breaks: tuple[int, int, int], y: int
) -> int:
    """A row for each. Every read lies within the scale."""
    per_base = (scale.right - scale.left) / (scale.high - scale.low)
    origin, (gap, low, high) = scale(0) + 0.5, breaks
    step = _ROOMY_ROW if len(fragments) <= _ROOMY_ROWS else _ROW
    paths = {"link": "", "mate": "", "split": "", "spanning": ""}
    for begin, end, mate_begin, mate_end, split in fragments:
        y += step
        if begin < end < mate_begin < mate_end:
            paths["link"] += f"M{int(origin + end * per_base)} {y}H{int(origin + mate_begin * per_base)}"
        for start, stop in ((begin, end), (mate_begin, mate_end)):
            if start < stop:
                crosses = start < 0 < stop or start < gap < stop or start < low < stop or start < high < stop
                style = "spanning" if not split else "split" if crosses else "mate"
                paths[style] += f"M{int(origin + start * per_base)} {y}H{int(origin + stop * per_base)}"
    shapes += [(style, path) for style, path in paths.items() if path]
    return y + 4


def _draw_counts(shapes: list[Shape], counts: AlleleCounts, drawn: int, y: int) -> int:
    lines = [
        f"{counts.variant_split:,} split, {counts.variant_spanning:,} spanning",
        f"{counts.reference:,} reference",
        *[f"VAF {counts.allele_fraction or 0:.2f}"] * bool(counts.variant),
        *[f"{drawn} of {counts.variant:,} drawn"] * (drawn < counts.variant),
    ]
    shapes += [("note", MARGIN, y + 13 * number, line) for number, line in enumerate(lines, 1)]
    return y + 13 * len(lines) + 2
