"""What figures are made of: paths and text in named styles. The page, SVG, PNG and PDF all draw these.

Units are CSS pixels, with y running down. A path uses only SVG's `M`, `L`, `H`, `V`, `C` and `Z`.
"""

from typing import NamedTuple

# Okabe and Ito's colours, which stay distinct with any kind of colour blindness.
VERMILLION, BLUE, GREEN, YELLOW = "#d55e00", "#0072b2", "#009e73", "#f0e442"
INK, GREY, PALE = "#1c2530", "#5b6673", "#d5dae0"

SANS = ("Helvetica", "Arial", "Liberation Sans", "DejaVu Sans")
MONO = ("Menlo", "Consolas", "Liberation Mono", "DejaVu Sans Mono")
LETTER_STEP = 7.5

Shape = tuple[str, str] | tuple[str, float, float, str]  # a style, and then a path, or a place and text


class Style(NamedTuple):
    colour: str
    line: float = 0  # a path is stroked this wide, or else filled
    size: float = 0  # of text
    anchor: str = "start"
    bold: bool = False
    letters: bool = False  # bases, one every LETTER_STEP


class Figure(NamedTuple):
    width: int
    height: int
    shapes: list[Shape]


STYLES = {
    "title": Style(INK, size=15, bold=True),
    "heading": Style(INK, size=12, bold=True),
    "label": Style(INK, size=11),
    "label-middle": Style(INK, size=11, anchor="middle"),
    "label-end": Style(INK, size=11, anchor="end"),
    "note": Style(GREY, size=11),
    "note-middle": Style(GREY, size=11, anchor="middle"),
    "note-end": Style(GREY, size=11, anchor="end"),
    "tick": Style(GREY, size=10, anchor="middle"),
    "tick-end": Style(GREY, size=10, anchor="end"),
    "end-number": Style("#ffffff", size=10, anchor="middle", bold=True),
    "kept-bases": Style(INK, size=12.5, letters=True),
    "lost-bases": Style("#8c96a1", size=12.5, letters=True),
    "axis": Style(GREY, line=0.8),
    "guide": Style(PALE, line=0.8),
    "break": Style(INK, line=0.8),
    "arc": Style(INK, line=1.4),
    "end": Style(INK),
    "depth": Style("#bcc5ce"),
    "gene": Style(GREEN, line=1),
    "exon": Style(GREEN),
    "first": Style(INK),
    "second": Style("#6d7885"),
    "elsewhere": Style(PALE),
    "inserted": Style("#e0afca"),
    "inserted-bases": Style("#efcfe1"),
    "homology": Style(YELLOW),
    "link": Style("#aab3bd", line=0.7),
    "split": Style(VERMILLION, line=2.8),
    "mate": Style("#efbf99", line=2.8),
    "spanning": Style(BLUE, line=2.8),
}


def box(left: float, top: float, right: float, bottom: float) -> str:
    return f"M{left:.1f} {top:g}H{right:.1f}V{bottom:g}H{left:.1f}Z"


def text_width(text: str, size: float = 11) -> float:
    """A generous guess, for keeping labels apart."""
    return 0.58 * size * len(text)
