"""The BEDPE of SigProfilerMatrixGenerator."""

from collections.abc import Iterator
from pathlib import Path

from destruct.export.results import Stored
from destruct.formats.results.table import write_table
from destruct.model.calls import Call

_COLUMNS = ("chrom1", "start1", "end1", "chrom2", "start2", "end2", "strand1", "strand2", "svclass", "sample")
_CLASSES = {
    "deletion": "deletion",
    "duplication": "tandem-duplication",
    "inversion": "inversion",
    "translocation": "translocation",
}


def export_sigprofiler(stored: Stored, folder: Path) -> None:
    has_prefix = any(name.startswith("chr") for name in stored.call_set.contigs.names)
    for subject in stored.require_subjects():
        rows = _rows(stored.of_tumour(subject), _sample_name(subject.stem), has_prefix)
        write_table(folder / f"{subject.stem}.bedpe", _COLUMNS, rows)


def _rows(calls: list[Call], sample: str, has_prefix: bool) -> Iterator[list[object]]:
    for call in calls:
        first, second = call.junction.first, call.junction.second
        if second is None or call.junction.kind not in _CLASSES:
            continue
        # Where chromosomes start with `chr`, it fails on a row in which neither name does, as within a virus.
        if has_prefix and not any(end.contig.startswith("chr") for end in (first, second)):
            continue
        places = [cell for end in (first, second) for cell in (end.contig, end.position, end.position + 1)]
        # Its strands are those of BRASS: the way along each side that the junction is read. A deletion is `+ +`.
        yield [*places, first.side, "+" if second.side == "-" else "-", _CLASSES[call.junction.kind], sample]


def _sample_name(name: str) -> str:
    """It refuses a name of one letter, and one that pandas reads as a number, a truth value or missing."""
    try:
        float(name)
    except ValueError:
        if len(name) > 1 and name.lower() not in ("na", "null", "none", "true", "false"):
            return name
    return f"sample_{name}"
