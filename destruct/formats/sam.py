"""SAM, which is read by way of a BAM copy in the work folder."""

from pathlib import Path

from destruct.errors import InputError
from destruct.formats.files import GZIP_MAGIC, AnyPath, OpenFile, derived_path
from destruct.formats.htslib import END_OF_FILE, BamWriter, HtsReader, read_record, write_record
from destruct.runtime.files import whole_file
from destruct.runtime.kernel import kernel

_RECORDS_AT_A_TIME = 100_000  # so that a signal is soon noticed


def convert_to_bam(file: OpenFile, folder: AnyPath, any_order: bool) -> Path:
    path = derived_path(folder, "alignments.bam", file.stamp)
    if path.exists():
        return path
    reader = HtsReader(file)
    header = reader.parse_header()
    if not any_order:
        header.require_sorted_alignments(file.path)
    is_compressed = file.read(0, 2) == GZIP_MAGIC
    if not is_compressed and file.read(file.size - 1, 1) != b"\n":
        raise file.truncated("its last line has no end")
    with whole_file(path, durable=True) as partial:
        writer, read, written = BamWriter(partial, reader), 0, 0
        try:
            while read >= 0 and written >= 0:
                read, written = _copy_records(
                    reader.handle, reader.header_address, reader.record_address, writer.handle
                )
        finally:
            writer.close(written >= 0)
        if read != END_OF_FILE:
            cause = f"line {reader.line_number:,} is not valid SAM" + is_compressed * ", or the compression is damaged"
            raise InputError(file.path, cause, "Mend that line; `samtools view` will say what is wrong with it")
    return path


@kernel(allocates=False)
def _copy_records(source: int, header: int, record: int, target: int) -> tuple[int, int]:
    read = written = 0
    for _ in range(_RECORDS_AT_A_TIME):
        read = read_record(source, header, record)
        written = write_record(target, header, record) if read >= 0 else 0
        if read < 0 or written < 0:
            break
    return read, written
