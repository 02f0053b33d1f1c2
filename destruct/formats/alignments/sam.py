"""SAM, which is read by way of a BAM copy in the work folder."""

from contextlib import closing
from pathlib import Path

from destruct.errors import InputError
from destruct.formats.alignments.header import MAX_HEADER_BYTES
from destruct.formats.bam.fields import MAX_READ_LENGTH
from destruct.formats.bam.records import compiled_key_of, long_read, out_of_order
from destruct.formats.cram.htslib import END_OF_FILE, BamWriter, HtsReader, read_record, write_record
from destruct.formats.files import GZIP_MAGIC, AnyPath, OpenFile, derived_path
from destruct.formats.memory import widen
from destruct.formats.text import read_raw_blocks
from destruct.model.arrays import Rows
from destruct.runtime.files import whole_file
from destruct.runtime.kernel import kernel

_RECORDS_AT_A_TIME = 100_000  # so that a signal is soon noticed
_GOING, _DONE, _INVALID, _UNSORTED, _LONG_READ, _UNWRITTEN = range(6)


class _Lookout:
    """Reads ahead of htslib, which would take a line or a header of any length into memory."""

    def __init__(self, file: OpenFile) -> None:
        self._blocks, self._lines, header_bytes = read_raw_blocks(file.path), 0, 0
        for block in self._blocks:
            self._lines += block.count(b"\n")
            if block and not block.startswith(b"@", block.rfind(b"\n", 0, -1) + 1):
                break
            if (header_bytes := header_bytes + len(block)) > MAX_HEADER_BYTES:
                raise file.damaged(f"its header takes over {MAX_HEADER_BYTES >> 20} MB")

    def pass_line(self, number: int) -> None:
        while self._lines < number and (block := next(self._blocks, None)) is not None:
            self._lines += block.count(b"\n")


def convert_to_bam(file: OpenFile, folder: AnyPath, any_order: bool) -> Path:
    path = derived_path(folder, "alignments.bam", file.stamp)
    if path.exists():
        return path
    lookout = _Lookout(file)
    reader = HtsReader(file)
    header = reader.parse_header()
    if not any_order:
        header.require_sorted_alignments(file.path)
    is_compressed = file.read(0, 2) == GZIP_MAGIC
    if not is_compressed and file.read(file.size - 1, 1) != b"\n":
        raise file.truncated("its last line has no end")
    with whole_file(path, durable=True) as partial, closing(BamWriter(partial, reader)) as writer:
        addresses = reader.handle, reader.header_address, reader.record_address, writer.handle
        state, last_key, key = _GOING, 0, 0
        while state == _GOING:
            lookout.pass_line(reader.line_number + _RECORDS_AT_A_TIME)
            state, last_key, key = _copy_records(*addresses, reader.record, not any_order, last_key)
        if state == _UNWRITTEN:
            raise writer.failure
        if state == _UNSORTED:
            raise out_of_order(file, header.contigs.names, last_key, key)
        if state == _LONG_READ:
            raise long_read(file, header.contigs.names, key)
        if state == _INVALID:
            cause = f"line {reader.line_number:,} is not valid SAM" + is_compressed * ", or the compression is damaged"
            raise InputError(file.path, cause, "Mend that line; `samtools view` will say what is wrong with it")
    return path


@kernel(allocates=False)
def _copy_records(
    source: int, header: int, address: int, target: int, record: Rows, is_sorted: bool, last_key: int
) -> tuple[int, int, int]:
    """Stops early at what would be refused later, so that nobody waits for a large file to be copied in vain."""
    for _ in range(_RECORDS_AT_A_TIME):
        status = read_record(source, header, address)
        if status < 0:
            return _DONE if status == END_OF_FILE else _INVALID, last_key, last_key
        key = compiled_key_of(widen(record[0].contig), record[0].position)
        if is_sorted and key < last_key:
            return _UNSORTED, last_key, key
        if record[0].length > MAX_READ_LENGTH:
            return _LONG_READ, last_key, key
        if write_record(target, header, address) < 0:
            return _UNWRITTEN, last_key, key
        last_key = key
    return _GOING, last_key, last_key
