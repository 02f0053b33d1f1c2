"""Write a figure as SVG or, through matplotlib, as PNG or PDF. Text stays text in SVG and PDF."""

import re
from html import escape
from pathlib import Path
from typing import Any

from destruct.errors import DestructError
from destruct.report.shapes import LETTER_STEP, MONO, SANS, STYLES, Figure, Style

_PIXELS_PER_INCH, _POINTS_PER_PIXEL = 96, 0.75
_PNG_DOTS_PER_INCH = 300
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def svg_attributes(style: Style) -> dict[str, str]:
    if style.line:
        return {"fill": "none", "stroke": style.colour, "stroke-width": f"{style.line:g}"}
    if not style.size:
        return {"fill": style.colour}
    family = ", ".join((*MONO, "monospace") if style.letters else (*SANS, "sans-serif"))
    font = {"font-family": family, "font-size": f"{style.size:g}", "font-weight": "bold" if style.bold else "normal"}
    return {"fill": style.colour, "text-anchor": style.anchor, **font}


def write_svg(figure: Figure, path: Path) -> None:
    size = f'width="{figure.width}" height="{figure.height}"'
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {figure.width} {figure.height}">',
        f'<rect {size} fill="#ffffff"/>',
    ]
    for shape in figure.shapes:
        style = STYLES[shape[0]]
        values = {"class": shape[0], **svg_attributes(style)}
        attributes = " ".join(f'{name}="{escape(value)}"' for name, value in values.items())
        if len(shape) == 2:
            lines.append(f'<path {attributes} d="{shape[1]}"/>')
        else:
            _, x, y, text = shape
            fitted = f' textLength="{LETTER_STEP * len(text):g}"' * style.letters
            lines.append(f'<text {attributes} x="{x:g}" y="{y:g}"{fitted}>{escape(_NOT_IN_XML.sub("?", text))}</text>')
    path.write_text("\n".join([*lines, "</svg>\n"]), encoding="utf-8")


def write_with_matplotlib(figure: Figure, path: Path) -> None:
    """The file's ending gives its format."""
    try:
        import matplotlib
        from matplotlib.figure import Figure as Canvas
        from matplotlib.font_manager import get_font_names
        from matplotlib.patches import PathPatch
    except ImportError:
        raise DestructError(
            "PNG and PDF need matplotlib. Write SVG, or run in destruct's source folder: pip install '.[plot]'"
        ) from None
    sans, mono = ([name for name in family if name in get_font_names()] for family in (SANS, MONO))
    canvas = Canvas(figsize=(figure.width / _PIXELS_PER_INCH, figure.height / _PIXELS_PER_INCH))
    axes = canvas.add_axes((0, 0, 1, 1), xlim=(0, figure.width), ylim=(figure.height, 0))
    axes.set_axis_off()
    for order, shape in enumerate(figure.shapes):
        style = STYLES[shape[0]]
        if len(shape) == 4:
            _add_text(axes, *shape[1:], style, family=mono if style.letters else sans, zorder=order)
        elif shape[1]:
            pen = {"fill": not style.line, "linewidth": style.line * _POINTS_PER_PIXEL, "capstyle": "butt"}
            axes.add_patch(PathPatch(_parse_path(shape[1]), color=style.colour, zorder=order, snap=False, **pen))
    is_pdf = path.suffix.lower() == ".pdf"
    with matplotlib.rc_context({"pdf.fonttype": 42}):  # journals refuse the default, Type 3
        canvas.savefig(path, dpi=_PNG_DOTS_PER_INCH, metadata={"CreationDate": None} if is_pdf else None)


def _add_text(axes: Any, x: float, y: float, text: str, style: Style, **common: Any) -> None:
    common |= {"color": style.colour, "size": style.size * _POINTS_PER_PIXEL, "parse_math": False, "usetex": False}
    common |= {"weight": "bold" if style.bold else "normal"}
    if style.letters:
        for column, letter in enumerate(text):
            axes.text(x + LETTER_STEP * (column + 0.5), y, letter, ha="center", **common)
    else:
        axes.text(x, y, text, ha={"start": "left", "middle": "center", "end": "right"}[style.anchor], **common)


def _parse_path(text: str) -> Any:
    from matplotlib.path import Path as Outline

    kinds = {"M": Outline.MOVETO, "C": Outline.CURVE4, "Z": Outline.CLOSEPOLY}
    points: list[tuple[float, float]] = []
    codes = []
    for command, arguments in re.findall(r"([A-Z])([^A-Z]*)", text):
        numbers = [float(number) for number in arguments.split()]
        if command in "HVZ":
            x, y = points[-1]
            numbers = [numbers[0] if command == "H" else x, numbers[0] if command == "V" else y]
        points += zip(numbers[::2], numbers[1::2], strict=True)
        codes += [kinds.get(command, Outline.LINETO)] * (len(numbers) // 2)
    return Outline(points, codes)
