"""events.tsv, fusions.tsv and parts.bed. The tables count from 1, and BED from 0."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

from destruct.errors import InputError
from destruct.formats.results.table import read_table, write_table
from destruct.formats.vcf.text import escape, unescape
from destruct.model.events import Event, Fusion, FusionPartner, Insert, Part, Span
from destruct.model.junction import BreakEnd

EVENTS = "events.tsv"
FUSIONS = "fusions.tsv"
PARTS = "parts.bed"

_GENE_LISTS = ("genes_disrupted", "genes_deleted", "genes_duplicated")
EVENT_COLUMNS = (
    *("event", "type", "status", "num_junctions", "junctions", "span"),
    *("structure", "equal_structures", "segments", "dosage", "num_unseen_junctions", *_GENE_LISTS),
    *("element", "source", "target_site_duplication", "poly_a_tail", "inverted_5_prime"),
)
_PARTNER_COLUMNS = ("gene_id", "transcript", "chromosome", "position", "strand", "location")
FUSION_COLUMNS = (
    *("gene_5", "gene_3", "exon_5", "exon_3", "frame", "status", "event", "junction"),
    *(f"{column}_{end}" for end in (5, 3) for column in _PARTNER_COLUMNS),
)

Row = dict[str, Any]
T = TypeVar("T")


def write_event_table(folder: Path, events: Iterable[Event]) -> None:
    rows = (
        [
            *(event.name, event.type, event.origin, len(event.calls), _list(event.calls), _spans(event.spans)),
            *(_list(event.structures[:1]), _list(event.structures[1:]), _spans(event.segments), event.dosage),
            event.unseen_junctions if event.structures else None,
            *(_list(map(escape, getattr(event, column))) for column in _GENE_LISTS),
            *_insert_cells(event.insert),
        ]
        for event in events
    )
    write_table(folder / EVENTS, EVENT_COLUMNS, rows)


def write_fusion_table(folder: Path, fusions: Iterable[Fusion]) -> None:
    rows = (
        [
            *(fusion.five_prime.name, fusion.three_prime.name, fusion.five_prime.exon, fusion.three_prime.exon),
            *(fusion.frame, fusion.origin, fusion.event, fusion.call),
            *_partner_cells(fusion.five_prime),
            *_partner_cells(fusion.three_prime),
        ]
        for fusion in fusions
    )
    write_table(folder / FUSIONS, FUSION_COLUMNS, rows)


def write_parts(folder: Path, parts: Iterable[Part]) -> None:
    with (folder / PARTS).open("w", encoding="utf-8", newline="\n") as handle:
        handle.writelines(
            f"{contig}\t{start}\t{end}\t{change}\t{event}\n" for (contig, start, end), change, event in parts
        )


def read_events(folder: Path) -> tuple[Event, ...]:
    """Each reader gives nothing for a run that did not write its file."""
    return _read(folder / EVENTS, read_table, _parse_event)


def read_fusions(folder: Path) -> tuple[Fusion, ...]:
    return _read(folder / FUSIONS, read_table, _parse_fusion)


def read_parts(folder: Path) -> tuple[Part, ...]:
    return _read(folder / PARTS, lambda path: path.read_text(encoding="utf-8").splitlines(), _parse_part)


def _read(path: Path, rows: Callable[[Path], Iterable[Any]], parse: Callable[[Any], T]) -> tuple[T, ...]:
    try:
        return tuple(map(parse, rows(path))) if path.exists() else ()
    except (OSError, KeyError, ValueError, TypeError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else f"it cannot be read ({error})"
        raise InputError(path, cause, "Use the file as destruct wrote it") from None


def _list(items: Iterable[str]) -> str | None:
    return ",".join(items) or None


def _items(text: str | None) -> tuple[str, ...]:
    return tuple(text.split(",")) if text else ()


def _spans(spans: Iterable[Span]) -> str | None:
    return _list(str(span._replace(contig=escape(span.contig))) for span in spans)


def _insert_cells(insert: Insert | None) -> tuple[object, ...]:
    if insert is None:
        return (None,) * len(Insert._fields)
    return insert.element, insert.source and _spans([insert.source]), insert.target_site, insert.tail, insert.inverted


def _parse_insert(row: Row) -> Insert | None:
    if row.get("poly_a_tail") is None:  # also in a table from before these columns
        return None
    source, lengths = row["source"], (int(row["target_site_duplication"]), int(row["poly_a_tail"]))
    return Insert(row["element"], source and _parse_span(source), *lengths, row["inverted_5_prime"] == "true")


def _parse_span(text: str) -> Span:
    contig, _, bounds = text.rpartition(":")
    first, _, last = bounds.partition("-")
    return Span(unescape(contig), int(first) - bool(last), int(last or first))


def _parse_event(row: Row) -> Event:
    genes: dict[str, Any] = {column: tuple(map(unescape, _items(row[column]))) for column in _GENE_LISTS}
    return Event(
        row["event"],
        row["type"],
        row["status"],
        _items(row["junctions"]),
        tuple(map(_parse_span, _items(row["span"]))),
        _items(row["structure"]) + _items(row["equal_structures"]),
        tuple(map(_parse_span, _items(row["segments"]))),
        row["dosage"] and float(row["dosage"]),
        int(row["num_unseen_junctions"] or 0),
        **genes,
        insert=_parse_insert(row),
    )


def _partner_cells(partner: FusionPartner) -> tuple[object, ...]:
    end = partner.end
    return partner.gene_id, partner.transcript, end.contig, end.position + 1, end.side, partner.location


def _parse_fusion(row: Row) -> Fusion:
    def partner(end: int) -> FusionPartner:
        gene_id, transcript, contig, position, side, location = (row[f"{each}_{end}"] for each in _PARTNER_COLUMNS)
        place = BreakEnd(contig, int(position) - 1, side)
        return FusionPartner(gene_id, row[f"gene_{end}"], transcript, place, location, int(row[f"exon_{end}"]))

    return Fusion(partner(5), partner(3), row["frame"], row["junction"], row["event"], row["status"])


def _parse_part(line: str) -> Part:
    contig, start, end, change, event = line.split("\t")
    if change not in ("DEL", "DUP", "INV"):
        raise ValueError(f"{change} is not a change")
    return Part(Span(contig, int(start), int(end)), change, event)  # type: ignore[arg-type]
