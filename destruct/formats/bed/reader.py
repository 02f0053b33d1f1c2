"""BED files of regions."""

import logging
from collections import Counter

from destruct.errors import InputError
from destruct.formats.bed.regions import Region
from destruct.formats.fasta.contig_names import find_contig
from destruct.formats.files import AnyPath
from destruct.formats.text import Row, read_table
from destruct.model.genome import Contigs

log = logging.getLogger(__name__)

_SAME_BUILD = "Give a file for the same genome build as the reference"


def read_bed(path: AnyPath, contigs: Contigs | None = None) -> list[Region]:
    """The regions in the file's order. See `RegionReader` for what `contigs` does."""
    reader = RegionReader(path, contigs)
    regions = [reader.read(row, 0) for row in read_table(path, "BED", ("chrom", "start", "end"), (1, 2))]
    reader.finish()
    if not regions:
        log.warning("%s holds no regions", path)
    return [region for region in regions if region]


class RegionReader:
    """Reads regions from rows. Given contigs, it takes their names, cuts ends to them, and skips other contigs."""

    def __init__(self, path: AnyPath, contigs: Contigs | None) -> None:
        self._path, self._contigs = path, contigs
        self._skipped: Counter[str] = Counter()
        self._has_any = False

    def read(self, row: Row, column: int) -> Region | None:
        name, start, end = row.fields[column], row.integer(column + 1), row.integer(column + 2)
        if not name:
            raise row.error(f"column {column + 1} is empty", "Give the contig's name there")
        if not 0 <= start <= end:
            raise row.error(f"{start:,} to {end:,} is not an interval", "Give the start, counted from 0, then the end")
        if self._contigs is None:
            return Region(name, start, end)
        if (contig := find_contig(name, self._contigs)) is None:
            self._skipped[name] += 1
            return None
        if start > (length := self._contigs.length_of(contig)):
            raise row.error(f"it starts at {start:,}, but {contig} has only {length:,} bases", _SAME_BUILD)
        self._has_any = True
        return Region(contig, start, min(end, length))

    def finish(self) -> None:
        """Say what was skipped; it is an error if that was everything."""
        if not self._skipped:
            return
        name = self._skipped.most_common(1)[0][0][:100]
        if not self._has_any:
            raise InputError(self._path, f"none of its contigs (such as {name!r}) is in the reference", _SAME_BUILD)
        count = self._skipped.total()
        log.warning("%s: skipped %d on contigs that the reference lacks, such as %r", self._path, count, name)
