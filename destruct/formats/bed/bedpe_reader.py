"""BEDPE files of paired intervals, from any tool."""

from dataclasses import dataclass, field

from destruct.formats.bed.reader import RegionReader
from destruct.formats.bed.regions import Region
from destruct.formats.files import AnyPath
from destruct.formats.text import Row, read_table
from destruct.model.genome import Contigs
from destruct.model.junction import BreakEnd, Junction, Side

_COLUMNS = ("chrom1", "start1", "end1", "chrom2", "start2", "end2")
_MISSING = ("", ".", "*", "NA")
_SIDES: dict[str, Side] = {"+": "+", "-": "-", "'+": "+", "'-": "-", "\u2212": "-", "\u2013": "-"}


@dataclass(frozen=True)
class BedpeRecord:
    first: Region
    second: Region | None  # None where only one end is known
    name: str  # empty if missing, as is `score`
    score: str
    sides: tuple[Side | None, Side | None]
    extra: tuple[str, ...]  # the columns after the tenth
    row: Row = field(compare=False)  # for errors that name the line

    def junction(self, contigs: Contigs | None = None) -> Junction:
        """Each end is the middle of its interval. They are in the order of `contigs`, else that of their names."""
        ends = []
        for region, side in zip(filter(None, (self.first, self.second)), self.sides, strict=False):
            if side is None:
                raise self.row.error("a strand is missing", "Give + or - in columns 9 and 10")
            last = max(region.end - 1, region.start)
            last = min(last, contigs.length_of(region.contig) - 1) if contigs else last
            first = min(region.start, last)
            middle = (first + last) // 2
            ends.append(BreakEnd(region.contig, middle, side, (first - middle, last - middle)))
        ends.sort(key=lambda end: (contigs.index[end.contig] if contigs else 0, end.contig, end.position))
        return Junction(ends[0], ends[1] if self.second else None, precise=all(end.interval == (0, 0) for end in ends))


def read_bedpe(path: AnyPath, contigs: Contigs | None = None) -> list[BedpeRecord]:
    """The records in the file's order. Given contigs, those with an end elsewhere are skipped with a warning."""
    reader = RegionReader(path, contigs)
    records = []
    for row in read_table(path, "BEDPE", _COLUMNS, (1, 2, 4, 5)):
        known = [end for end in (0, 1) if row.fields[3 * end] not in _MISSING and row.fields[3 * end + 1] != "-1"]
        if not known:
            raise row.error("neither end has a position", "Remove the line")
        regions = [reader.read(row, 3 * end) for end in known]
        if regions[0] is not None and regions[-1] is not None:
            name, score = (_optional(row, column) for column in (6, 7))
            second, second_side = (regions[1], _side(row, 9)) if len(known) == 2 else (None, None)
            sides = _side(row, 8 + known[0]), second_side
            records.append(BedpeRecord(regions[0], second, name, score, sides, tuple(row.fields[10:]), row))
    reader.finish()
    return records


def _optional(row: Row, column: int) -> str:
    return row.fields[column] if column < len(row.fields) and row.fields[column] not in _MISSING else ""


def _side(row: Row, column: int) -> Side | None:
    if (text := _optional(row, column)) and text not in _SIDES:
        raise row.error(f"{text[:40]!r} in column {column + 1} is not a strand", "Give +, - or a full stop there")
    return _SIDES.get(text)
