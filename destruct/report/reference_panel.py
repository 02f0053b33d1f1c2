"""The top of a figure: the junction on the reference, with genes and each sample's depth."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from destruct.formats.results.views import Views
from destruct.model.calls import Call, Sample
from destruct.report.phrases import shortened
from destruct.report.shapes import Shape, box, text_width
from destruct.report.tracks import (
    LEFT,
    MARGIN,
    RIGHT,
    Scale,
    depth_area,
    depth_axis,
    depth_limit,
    end_marker,
    position_axis,
    sample_label,
)

_GUTTER = 36
_ARC, _DEPTH, _GENE_ROW = 34, 38, 24


def draw_reference(shapes: list[Shape], call: Call, samples: Sequence[Sample], views: Views, y: int) -> int:
    """Add the panel at height `y`, and return where it ends."""
    ends, row = call.junction.ends, call.number - 1
    one, two = views.windows[row].tolist()
    middle = (LEFT + RIGHT) // 2
    if ends[0].contig == ends[-1].contig:
        scales = {ends[0].contig: Scale(one[0], two[1], LEFT, RIGHT)}
    else:
        scales = {
            ends[0].contig: Scale(one[0], one[1], LEFT, middle - _GUTTER // 2),
            ends[1].contig: Scale(two[0], two[1], middle + _GUTTER // 2, RIGHT),
        }
    breaks = [scales[end.contig](end.position + (end.side == "+")) for end in ends]

    shapes.append(("heading", MARGIN, y + 12, "Reference"))
    top = y = y + _ARC
    shapes.append(("arc", _arc(breaks, [1 if end.side == "+" else -1 for end in ends], y)))
    y = _draw_genes(shapes, views.about["genes"].get(call.name, ()), scales, breaks, y + 12)
    for sample, depths in zip(samples, views.window_depth[row].swapaxes(0, 1).tolist(), strict=True):
        limit, base, areas = depth_limit(depths), y + _DEPTH, ""
        for (start, stop), scale, values in zip((one, two), [*scales.values()] * 2, depths, strict=False):
            areas += depth_area(values, scale(start), scale(stop), base, _DEPTH / limit)
        shapes += [("depth", areas), *depth_axis(limit, y, base), *sample_label(sample, y + 4)]
        y = base + 8
    y -= 8
    shapes.append(("break", "".join(f"M{x:.1f} {top}V{y}" for x in breaks)))
    # Two ends that keep the same side and lie close together would hide each other.
    stacked = len(ends) == 2 and abs(breaks[0] - breaks[1]) < 42 and (ends[0].side, ends[1].side) != ("+", "-")
    for number, (end, x) in enumerate(zip(ends, breaks, strict=True), 1):
        shapes += end_marker(number, x, top - 13 * (stacked and number == 2), 1 if end.side == "+" else -1)
    for contig, scale in scales.items():
        shapes += position_axis(scale, y)
        label = f"chromosome {contig}" if len(contig) <= 2 else shortened(contig, 50)
        shapes.append(("label-middle", round((scale.left + scale.right) / 2), y + 29, label))
    return y + 32


def _arc(breaks: Sequence[float], pointing: Sequence[int], y: int) -> str:
    start, top = breaks[0], y - _ARC
    if len(breaks) == 1:
        one, two, tip = (round(start + step * pointing[0]) for step in (12, 20, 24))
        return f"M{start:.1f} {y}C{one} {y} {two} {y - 8} {tip} {y - 22}"
    stop = breaks[1]
    return f"M{start:.1f} {y}C{start + 14 * pointing[0]:.0f} {top} {stop + 14 * pointing[1]:.0f} {top} {stop:.1f} {y}"


def _draw_genes(
    shapes: list[Shape],
    genes: Sequence[Mapping[str, Any]],
    scales: Mapping[str, Scale],
    breaks: Sequence[float],
    y: int,
) -> int:
    taken: list[list[tuple[float, float]]] = []
    for gene in genes:
        scale = scales[gene["contig"]]
        left, right = scale(gene["start"]), scale(gene["end"])
        name = shortened(gene["name"], 24)
        name = f"{name} →" if gene["strand"] == "+" else f"← {name}"
        half = text_width(name) / 2
        unbroken = pairwise([left, *sorted(x for x in breaks if left < x < right), right])
        centre = sum(max(unbroken, key=lambda part: part[1] - part[0])) / 2
        centre = min(max(centre, scale.left + half), scale.right - half)
        low, high = min(left, centre - half) - 4, max(right, centre + half) + 4
        row = next((i for i, row in enumerate(taken) if all(b < low or a > high for a, b in row)), len(taken))
        taken += [[]] * (row == len(taken))
        taken[row].append((low, high))
        line = y + row * _GENE_ROW + 16
        exons = dict.fromkeys((round(scale(start)), round(scale(end))) for start, end in gene["exons"])
        shapes += [
            ("gene", f"M{left:.1f} {line}H{right:.1f}"),
            ("exon", "".join(box(start, line - 4, max(end, start + 1), line + 4) for start, end in exons)),
            ("label-middle", round(centre), line - 7, name),
        ]
    if taken:
        shapes.append(("label", MARGIN, y + 19, "genes"))
    return y + len(taken) * _GENE_ROW + 4 * bool(taken)
