"""The files that hold a run's calls."""

import gzip
import zlib
from dataclasses import replace
from pathlib import Path

from destruct.errors import InputError
from destruct.formats.bed.bedpe_writer import write_bedpe
from destruct.formats.results.breakpoint_table import read_breakpoints, write_breakpoints
from destruct.formats.vcf.header import parse_header
from destruct.formats.vcf.writer import write_vcf
from destruct.model.calls import CallSet
from destruct.model.genome import Genome
from destruct.runtime.output import CALLS

VCF = CALLS
BEDPE = "calls.bedpe"
TABLE = "breakpoints.tsv"


def write_calls(
    folder: Path, call_set: CallSet, genome: Genome | None, breakends_only: bool = False, genotyped: bool = True
) -> None:
    """Write the VCF with its index, the BEDPE and the table.

    Without a genome, REF is N. Unless `genotyped`, reference counts, allele fractions and genotypes are left missing.
    """
    _check_declared(call_set)
    write_breakpoints(folder / TABLE, call_set, genome, genotyped)
    write_bedpe(folder / BEDPE, call_set)
    write_vcf(folder / VCF, call_set, genome, breakends_only, genotyped)


def read_calls(folder: Path) -> CallSet:
    """The calls that `write_calls` wrote, with real numbers to six significant digits."""
    for name in (VCF, TABLE):
        if not (folder / name).is_file():
            raise InputError(folder, f"it has no {name}", "Give the output folder of a finished run")
    path = folder / VCF
    try:
        with gzip.open(path, "rt", encoding="utf-8", newline="\n") as lines:
            header = parse_header(lines)
        path = folder / TABLE
        return replace(header, calls=tuple(read_breakpoints(path, header)))
    except (OSError, EOFError, zlib.error, KeyError, ValueError, TypeError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else f"it cannot be read ({error})"
        raise InputError(path, cause, "Use the files as destruct wrote them") from None


def _check_declared(call_set: CallSet) -> None:
    """An undeclared name would make a VCF that bcftools cannot convert."""
    undeclared = {name for call in call_set.calls for name in call.filters} - set(call_set.filters)
    undeclared |= {key for call in call_set.calls for key in call.info} - {field.key for field in call_set.info_fields}
    if undeclared:
        raise ValueError(f"The call set does not declare {', '.join(sorted(undeclared))}")
