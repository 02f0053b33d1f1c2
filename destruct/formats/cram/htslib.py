"""The htslib inside pysam's wheel, called directly so that no Python object is made for each record.

Use it only if `layout_is_known`. Otherwise `fallback.py` reads through pysam's own interface.
"""

import ctypes
import os
import weakref
from contextlib import ExitStack
from functools import cache
from typing import Any

import numpy as np
from numba.types import int32, intp
from pysam import libchtslib

from destruct.formats.alignments.header import Header, parse_header
from destruct.formats.fasta.contig_names import name_text
from destruct.formats.files import AnyPath, OpenFile
from destruct.formats.native import external
from destruct.model.genome import Contigs

# The start of `bam1_t`, from the public header sam.h.
HTS_RECORD = np.dtype(
    [
        ("position", np.int64),
        ("contig", np.int32),
        ("bin", np.uint16),
        ("mapping_quality", np.uint8),
        ("name_padding", np.uint8),
        ("flag", np.uint16),
        ("name_bytes", np.uint16),
        ("cigar_count", np.uint32),
        ("length", np.int32),
        ("mate_contig", np.int32),
        ("mate_position", np.int64),
        ("template_length", np.int64),
        ("id", np.uint64),
        ("data", np.intp),
        ("data_bytes", np.int32),
    ],
    align=True,
)
DECODE_MD, IGNORE_MD5, REQUIRED_FIELDS = 0, 8, 18  # of `hts_fmt_option`

_LINE_NUMBER_AT, _STREAM_AT = 8, 56  # fields of `htsFile`
_POINTER, _INT, _TEXT = ctypes.c_void_p, ctypes.c_int, ctypes.c_char_p
_LIBRARY = ctypes.CDLL(libchtslib.__file__)
_lacking: list[str] = []  # functions that this htslib does not export

# A record in which no two fields are equal, and what `HTS_RECORD` should show of it.
_PROBE = (
    b"data:,@SQ\tSN:a\tLN:9000\n@SQ\tSN:b\tLN:9000\n@SQ\tSN:c\tLN:9000\n"
    b"name\t99\tb\t701\t37\t1S2M1I2M1S\tc\t5001\t-321\tGATTACA\t*\n"
)
_PROBE_FIELDS = {
    **{"position": 700, "contig": 1, "mapping_quality": 37, "flag": 99, "name_bytes": 8, "name_padding": 3},
    **{"cigar_count": 5, "length": 7, "mate_contig": 2, "mate_position": 5000, "template_length": -321},
    "data_bytes": 39,
}
_PROBE_LINES = 4


def _has(name: str) -> bool:
    if not (found := hasattr(_LIBRARY, name)):
        _lacking.append(name)
    return found


def _function(name: str, result: Any, *arguments: Any) -> Any:
    return ctypes.CFUNCTYPE(result, *arguments)((name, _LIBRARY)) if _has(name) else None


def _for_kernels(name: str) -> Any:
    """It takes the addresses of a file, a header and a record, and is negative on failure."""
    return external(_LIBRARY, name, int32, intp, intp, intp) if _has(name) else None


_open = _function("hts_open", _POINTER, _TEXT, _TEXT)
_close = _function("hts_close", _INT, _POINTER)
_set_option = _function("hts_set_opt", _INT, _POINTER, _INT)  # and then any number of arguments
_set_reference = _function("hts_set_fai_filename", _INT, _POINTER, _TEXT)
_set_log_level = _function("hts_set_log_level", None, _INT)
_seek = _function("cram_seek", _INT, _POINTER, ctypes.c_int64, _INT)
_new_record = _function("bam_init1", _POINTER)
_free_record = _function("bam_destroy1", None, _POINTER)
_read_header = _function("sam_hdr_read", _POINTER, _POINTER)
_write_header = _function("sam_hdr_write", _INT, _POINTER, _POINTER)
_free_header = _function("sam_hdr_destroy", None, _POINTER)
_header_text = _function("sam_hdr_str", _TEXT, _POINTER)
_contig_count = _function("sam_hdr_nref", _INT, _POINTER)
_contig_name = _function("sam_hdr_tid2name", _TEXT, _POINTER, _INT)
_contig_length = _function("sam_hdr_tid2len", ctypes.c_int64, _POINTER, _INT)
_read_one = _function("sam_read1", _INT, _POINTER, _POINTER, _POINTER)
_stream_of = _function("hts_get_bgzfp", _POINTER, _POINTER)

read_record, write_record = _for_kernels("sam_read1"), _for_kernels("sam_write1")
END_OF_FILE = -1


@cache
def layout_is_known() -> bool:
    """Whether this htslib has the functions that we call, and its structs have their fields where we read them."""
    return not _lacking and _finds_stream() and _finds_record()


def _finds_stream() -> bool:
    """A BAM file's stream lies in the same union as a CRAM file's, and htslib will say where the first is."""
    if not (handle := _open(os.fsencode(os.devnull), b"wb")):
        return False
    is_there = _POINTER.from_address(handle + _STREAM_AT).value == _stream_of(handle)
    _close(handle)
    return bool(is_there)


def _finds_record() -> bool:
    with ExitStack() as stack:
        if not (handle := _open(_PROBE, b"r")):
            return False
        stack.callback(_close, handle)
        stack.callback(_free_header, header := _read_header(handle))
        stack.callback(_free_record, address := _new_record())
        if not header or _read_one(handle, header, address) < 0:
            return False
        record = np.frombuffer(ctypes.string_at(address, HTS_RECORD.itemsize), HTS_RECORD)[0]
        return (
            ctypes.c_int64.from_address(handle + _LINE_NUMBER_AT).value == _PROBE_LINES
            and all(record[name] == value for name, value in _PROBE_FIELDS.items())
            and ctypes.string_at(int(record["data"]), 5) == b"name\0"  # followed only once all around it is right
        )


class HtsReader:
    """An open SAM or CRAM file with its header read, for one thread at a time."""

    def __init__(self, file: OpenFile, fasta: AnyPath | None = None) -> None:
        _set_log_level(0)  # failures are ours to report
        self._file = file
        self.handle: int = _open(os.fsencode(file.stamp.location), b"r")
        if not self.handle:
            raise file.damaged("its header cannot be read")
        weakref.finalize(self, _close, self.handle).atexit = False  # at exit, a thread may still be reading
        if fasta is not None and _set_reference(self.handle, os.fsencode(fasta)) < 0:
            raise OSError(f"htslib could not open {fasta}")
        self.header_address: int = _read_header(self.handle)
        if not self.header_address:
            raise file.damaged("its header cannot be read")
        weakref.finalize(self, _free_header, self.header_address).atexit = False
        self.record_address: int = _new_record()
        weakref.finalize(self, _free_record, self.record_address).atexit = False
        memory = (ctypes.c_uint8 * HTS_RECORD.itemsize).from_address(self.record_address)
        self.record = np.frombuffer(memoryview(memory), HTS_RECORD)

    @property
    def header_text(self) -> str:
        return name_text(_header_text(self.header_address) or b"")

    @property
    def line_number(self) -> int:
        return ctypes.c_int64.from_address(self.handle + _LINE_NUMBER_AT).value

    def parse_header(self) -> Header:
        numbers = range(_contig_count(self.header_address))
        names = tuple(name_text(_contig_name(self.header_address, number)) for number in numbers)
        lengths = tuple(_contig_length(self.header_address, number) for number in numbers)
        return parse_header(self._file.path, self.header_text, Contigs(names, lengths))

    def set_option(self, option: int, value: int) -> None:
        _set_option(self.handle, option, _INT(value))

    def seek_container(self, offset: int) -> None:
        """Move within a CRAM file. Every record of the last container must have been read."""
        if _seek(_POINTER.from_address(self.handle + _STREAM_AT).value, offset, os.SEEK_SET) < 0:
            raise self._file.damaged(f"byte {offset:,} cannot be reached")


class BamWriter:
    """A lightly compressed BAM file with the header of `reader`."""

    def __init__(self, path: AnyPath, reader: HtsReader) -> None:
        self.failure = OSError(f"{path} could not be written; is its disk full?")
        self.handle: int = _open(os.fsencode(path), b"wb1")
        if not self.handle:
            raise self.failure
        self._has_header = _write_header(self.handle, reader.header_address) >= 0

    def close(self) -> None:
        if _close(self.handle) < 0 or not self._has_header:
            raise self.failure
