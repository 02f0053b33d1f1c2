"""CRAM and SAM under an htslib that we cannot call directly: pysam's own reader makes a BAM copy in the work folder."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pysam

from destruct.errors import InputError
from destruct.formats.cram.reference import CramReference
from destruct.formats.fasta.reference import Reference
from destruct.formats.files import GZIP_MAGIC, OpenFile, derived_path
from destruct.model.genome import Contigs
from destruct.runtime.files import whole_file

log = logging.getLogger(__name__)

_QUICKLY: Any = [b"level=1"]  # pysam takes options as bytes, though its stubs say text
_WARNING = (
    "%s is first copied to BAM in the work folder, which takes time and room, because destruct cannot call the htslib "
    "of pysam %s directly. To avoid that, run: pip install 'pysam==0.24.*'"
)


def copy_with_pysam(file: OpenFile, is_cram: bool, reference: Reference | None, folder: Path) -> Path:
    path = derived_path(folder, "alignments.bam", file.stamp, reference and reference.stamp)
    if path.exists():
        return path
    log.warning(_WARNING, file.path, pysam.__version__)
    if not is_cram and file.read(0, 2) != GZIP_MAGIC and file.read(file.size - 1, 1) != b"\n":
        raise file.truncated("its last line has no end")
    with _opened(file) as source:
        contigs, header = Contigs(source.references, source.lengths), str(source.header)
    fasta = CramReference(file, reference, contigs, header, folder) if is_cram else None
    # The slices' checksums cannot hold where the reference lacks a contig. Those of the header then stand in.
    is_whole = not fasta or all(map(fasta.has, range(len(contigs.names))))
    options = [b"decode_md=0", b"ignore_md5=%d" % (not is_whole)] if is_cram else []
    with (
        _opened(file, fasta.path if fasta else None, options) as source,
        whole_file(path, durable=True) as partial,
        pysam.AlignmentFile(str(partial), "wb", template=source, format_options=_QUICKLY) as target,
    ):
        for record in _records(file, source, fasta):
            target.write(record)
    return path


@contextmanager
def _opened(file: OpenFile, fasta: Path | None = None, options: Any = None) -> Iterator[pysam.AlignmentFile]:
    pysam.set_verbosity(0)  # failures are ours to report
    try:
        source = pysam.AlignmentFile(
            str(file.stamp.location),
            check_sq=False,
            reference_filename=str(fasta) if fasta else None,
            format_options=options,
        )
    except (OSError, ValueError):
        raise file.damaged("its header cannot be read") from None
    try:
        yield source
    finally:
        with suppress(OSError):  # it repeats a failure to read
            source.close()


def _records(
    file: OpenFile, source: pysam.AlignmentFile, fasta: CramReference | None
) -> Iterator[pysam.AlignedSegment]:
    count = 0
    try:
        for record in source.fetch(until_eof=True):
            if fasta and record.reference_id >= 0:
                fasta.verify(record.reference_id)
            count += 1
            yield record
    except (OSError, ValueError):
        if fasta:
            for contig in range(source.nreferences):
                fasta.verify(contig)
        cause = f"record {count + 1:,} cannot be read"
        raise InputError(file.path, cause, "`samtools view` will say what is wrong with it") from None
