"""Calls as BEDPE, one row for each junction."""

from pathlib import Path

from destruct.formats.results.breakpoint_table import info_cells
from destruct.formats.results.table import write_table
from destruct.model.calls import Call, CallSet
from destruct.model.genome import Contigs
from destruct.model.junction import BreakEnd

STANDARD_COLUMNS = ("#chrom1", "start1", "end1", "chrom2", "start2", "end2", "name", "score", "strand1", "strand2")


def write_bedpe(path: Path, call_set: CallSet) -> None:
    support = [f"{sample.name}_variant_{kind}" for sample in call_set.samples for kind in ("split", "spanning")]
    header = [*STANDARD_COLUMNS, "type", "somatic", "filter", *support, *(field.key for field in call_set.info_fields)]
    write_table(path, header, (_row(call, call_set) for call in call_set.calls), missing=".")


def interval_columns(end: BreakEnd | None, contigs: Contigs) -> tuple[str | None, int, int]:
    """The half-open interval in which an end lies, cut to its contig."""
    if end is None:
        return None, -1, -1
    last = contigs.length_of(end.contig) - 1
    low, high = (min(max(end.position + offset, 0), last) for offset in end.interval)
    return end.contig, low, high + 1


def _row(call: Call, call_set: CallSet) -> list[object]:
    first, second = call.junction.first, call.junction.second
    return [
        *interval_columns(first, call_set.contigs),
        *interval_columns(second, call_set.contigs),
        call.name,
        round(call.quality, 1),
        first.side,
        second and second.side,
        call.junction.kind,
        "somatic" if call.somatic else None,
        ";".join(call.filters) or "PASS",
        *(count for counts in call.counts for count in (counts.variant_split, counts.variant_spanning)),
        *info_cells(call, call_set.info_fields),
    ]
