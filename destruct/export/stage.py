"""`destruct export`."""

import os
import tempfile
from pathlib import Path

from destruct.errors import InputError
from destruct.export.multiqc import export_multiqc
from destruct.export.purple import export_purple
from destruct.export.results import Stored, open_stored
from destruct.export.sigprofiler import export_sigprofiler
from destruct.formats.fasta.reference import load_reference
from destruct.model.genome import Genome
from destruct.runtime.files import PARTIAL_PREFIX, make_writable_folder, refuse_overwriting


def export(results: Path, tool: str, output: Path, reference: Path | None = None) -> list[Path]:
    """Write the files for one tool, and give their paths. None appears until all are whole."""
    stored = open_stored(results)
    make_writable_folder(output, "-o")
    with tempfile.TemporaryDirectory(prefix=PARTIAL_PREFIX, dir=output) as scratch:
        (staging := Path(scratch) / "files").mkdir()
        if tool == "sigprofiler":
            export_sigprofiler(stored, staging)
        elif tool == "multiqc":
            export_multiqc(stored, staging)
        else:
            genome = _genome(stored, reference, Path(scratch)) if reference else None
            export_purple(stored, staging, genome, as_gridss=tool == "purple-gridss")
        names = sorted(os.listdir(staging))
        for name in names:
            refuse_overwriting(output / name, tuple(results.glob("calls.*")))
        for name in names:
            os.replace(staging / name, output / name)
    return [output / name for name in names]


def _genome(stored: Stored, path: Path, scratch: Path) -> Genome:
    genome = load_reference(path, scratch).genome
    if genome.contigs != stored.call_set.contigs:
        raise InputError(path, f"its contigs are not those of {stored.folder}", "Give the reference of that run")
    return genome
