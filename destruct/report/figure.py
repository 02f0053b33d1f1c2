"""The figure of one call, the same in the report and from `destruct plot`."""

from collections.abc import Sequence

from destruct.formats.results.views import Views
from destruct.model.calls import Call, Sample
from destruct.report.allele_panel import draw_allele
from destruct.report.phrases import call_text, counted, shortened, status_text
from destruct.report.reference_panel import draw_reference
from destruct.report.shapes import LETTER_STEP, Figure, Shape, box
from destruct.report.tracks import LEFT, MARGIN, RIGHT, WIDTH

_COLUMNS = int((RIGHT - LEFT) / LETTER_STEP)
_MOST_INSERTED = 42  # letters between the two flanks
_LINE = 17


def draw_call(call: Call, samples: Sequence[Sample], views: Views) -> Figure:
    shapes: list[Shape] = [
        ("title", MARGIN, 24, f"{call.name}: {call_text(call)}"),
        ("label-end", RIGHT, 24, f"{status_text(call)}, QUAL {call.quality:g}"),
    ]
    y = draw_reference(shapes, call, samples, views, 38)
    y = draw_allele(shapes, call, samples, views, y + 6)
    if call.junction.precise:
        y = _draw_sequence(shapes, call, views, y + 10)
    return Figure(WIDTH, y + 10, shapes)


def _draw_sequence(shapes: list[Shape], call: Call, views: Views, y: int) -> int:
    """The junction's bases between those of its two loci, where what it leaves out is pale."""
    junction = call.junction
    first, second = (row.tobytes().decode("ascii") for row in views.flanks[call.number - 1])
    middle, inserted = len(first) // 2, _inserted_letters(call)
    flank = min((_COLUMNS - len(inserted)) // 2, middle) if junction.second else middle
    left = LEFT + LETTER_STEP * ((_COLUMNS - len(inserted)) // 2 - flank if junction.second else 0)
    leaves, enters = left + LETTER_STEP * flank, left + LETTER_STEP * (flank + len(inserted))
    kept, lost = first[middle - flank : middle], first[middle:][: len(inserted) + flank]
    after = second[middle : middle + flank] if junction.second else ""
    rows = [y + 16 + _LINE * number for number in range(1, 4 if junction.second else 3)]

    shapes.append(("heading", MARGIN, y + 12, "Sequence"))
    if junction.homology:
        # The first end is as far left in the reference as it can go.
        width = LETTER_STEP * min(junction.homology, flank)
        start = leaves if junction.first.side == "+" else leaves - width
        shapes.append(("homology", box(start, rows[0] - 12, start + width, rows[-1] + 4)))
    if inserted:
        shapes.append(("inserted-bases", box(leaves, rows[1] - 12, enters, rows[1] + 4)))
    shapes += [
        ("note-middle", round((leaves + enters) / 2), y + 12, _sequence_note(call)),
        ("note", MARGIN, rows[0], "reference at end 1"),
        ("kept-bases", left, rows[0], kept),
        ("lost-bases", leaves, rows[0], lost),
        ("label", MARGIN, rows[1], "junction"),
        ("kept-bases", left, rows[1], kept + inserted + after),
        ("break", f"M{leaves} {rows[0] - 12}V{rows[1] + 4}"),
    ]
    if junction.second:
        before = second[:middle][-len(inserted) - flank :]
        shapes += [
            ("note", MARGIN, rows[2], "reference at end 2"),
            ("lost-bases", enters - LETTER_STEP * len(before), rows[2], before),
            ("kept-bases", enters, rows[2], after),
            ("break", f"M{enters} {rows[1] - 12}V{rows[2] + 4}"),
        ]
    return rows[-1] + 4


def _inserted_letters(call: Call) -> str:
    junction, half = call.junction, _MOST_INSERTED // 2 - 1
    if junction.second is None:
        return shortened(junction.inserted, _MOST_INSERTED)
    if junction.inserted_end is None and len(junction.inserted) <= _MOST_INSERTED:
        return junction.inserted
    ending = junction.inserted if junction.inserted_end is None else junction.inserted_end
    return f"{junction.inserted[:half]}…{ending[-half:]}"


def _sequence_note(call: Call) -> str:
    junction = call.junction
    if junction.second is None:
        return f"{counted(len(junction.inserted), 'base')} that could not be placed"
    if junction.inserted_end is not None:
        return f"the first {len(junction.inserted)} and the last {len(junction.inserted_end)} inserted bases are known"
    notes = [f"{counted(junction.homology, 'base')} of homology"] * bool(junction.homology)
    notes += [counted(len(junction.inserted), "inserted base")] * bool(junction.inserted)
    return ", ".join(notes) or "blunt: no homology, no inserted bases"


def junction_sequence(call: Call, views: Views) -> str:
    """As in `breakpoints.tsv`, with shorter flanks."""
    junction, flanks = call.junction, views.flanks[call.number - 1]
    first, second, middle = (
        flanks[0].tobytes().decode("ascii"),
        flanks[1].tobytes().decode("ascii"),
        len(flanks[0]) // 2,
    )
    unknown = "" if junction.inserted_end is None else f"...{junction.inserted_end}"
    return f"{first[:middle]}[{junction.inserted}{unknown}]{second[middle:] if junction.second else ''}"
