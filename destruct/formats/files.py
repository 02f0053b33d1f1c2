"""Opening the large inputs: what a file is, whether it has changed, and copies of it in the work folder."""

import hashlib
import os
import re
import stat
import weakref
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from destruct.errors import InputError
from destruct.formats.urls import url_error

AnyPath = str | os.PathLike[str]
Kind = Literal["BAM", "CRAM", "SAM", "FASTA", "FASTQ", "VCF", "index", "unknown"]

GZIP_MAGIC = b"\x1f\x8b"
BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")  # an empty block
COPY_AGAIN = "Copy or make the file again"

_SIGNATURES: tuple[tuple[Kind, bytes], ...] = (
    ("BAM", rb"BAM\x01"),
    ("CRAM", rb"CRAM[\x01-\x04]"),
    ("index", rb"(BAI|CSI|TBI)\x01"),
    ("SAM", rb"@(HD|SQ|RG|PG|CO)\t|[^@>\t\n]+\t\d+\t[^\t\n]+\t\d+\t\d+\t[*\dA-Z=]+\t"),
    ("FASTA", rb"(\xef\xbb\xbf)?\s*>"),
    ("FASTQ", rb"(\xef\xbb\xbf)?\s*@"),
    ("VCF", rb"##fileformat=VCF|BCF\x02"),
)


@dataclass(frozen=True)
class Stamp:
    """Enough to tell that a file is the one seen before."""

    location: str  # absolute, with links resolved
    size: int
    modified: int  # nanoseconds


def is_bgzf(head: bytes) -> bool:
    """Whether these bytes start a BGZF block."""
    return head[:4] == BGZF_END[:4] and head[10:16] == BGZF_END[10:16]


def unreadable(path: AnyPath, error: OSError) -> InputError:
    if isinstance(error, FileNotFoundError):
        if refusal := url_error(path):
            return refusal
        cause = "this link points to a missing file" if os.path.islink(path) else "there is no such file"
        return InputError(path, cause, "Check the path")
    if isinstance(error, IsADirectoryError):
        return InputError(path, "this is a folder", "Give the path of a file")
    return InputError(path, f"it cannot be read ({error.strerror or error})", "Check its permissions and its disk")


def stamp_of(path: AnyPath) -> Stamp:
    """The stamp of a regular file that has something in it."""
    piped = "this is a pipe or a device, and it has to be read more than once"
    if os.fspath(path) == "-":
        raise InputError(path, piped, "Save it to a file first")
    try:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            raise IsADirectoryError
    except OSError as error:
        raise unreadable(path, error) from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError(path, piped, "Save it to a file first")
    if status.st_size == 0:
        raise InputError(path, "the file is empty", "Check that the step that made it finished")
    return Stamp(os.path.realpath(path), status.st_size, status.st_mtime_ns)


class OpenFile:
    """A file that any number of threads may read at offsets. Errors name `path`, as the user gave it."""

    def __init__(self, path: AnyPath, stamp: Stamp) -> None:
        self.path, self.stamp, self.size = os.fspath(path), stamp, stamp.size
        try:
            self._descriptor = os.open(stamp.location, os.O_RDONLY)
        except OSError as error:
            raise unreadable(path, error) from None
        weakref.finalize(self, os.close, self._descriptor)
        status = os.fstat(self._descriptor)
        if (status.st_size, status.st_mtime_ns) != (stamp.size, stamp.modified):
            raise self._changed()

    def read(self, offset: int, count: int) -> bytes:
        buffer = bytearray(count)
        return bytes(buffer[: self.read_into(offset, memoryview(buffer))])

    def read_into(self, offset: int, buffer: memoryview) -> int:
        """Fill the buffer, short only of what lies past the end of the file."""
        wanted, filled = max(min(len(buffer), self.size - offset), 0), 0
        while filled < wanted:
            try:
                count = os.preadv(self._descriptor, [buffer[filled:wanted]], offset + filled)
            except OSError as error:
                raise unreadable(self.path, error) from None
            if count == 0:
                raise self._changed()
            filled += count
        return filled

    def require_bgzf_end(self) -> None:
        if self.read(max(self.size - len(BGZF_END), 0), len(BGZF_END)) != BGZF_END:
            raise self.truncated()

    def damaged(self, detail: str) -> InputError:
        return InputError(self.path, f"the file is damaged: {detail}", COPY_AGAIN)

    def truncated(self, detail: str = "it has no end-of-file marker") -> InputError:
        return InputError(self.path, f"the file is truncated: {detail}", COPY_AGAIN)

    def _changed(self) -> InputError:
        return InputError(self.path, "the file changed during the run", "Wait until it is complete, and run again")


def sniff(path: AnyPath) -> Kind:
    """What a file holds, judged by its first bytes and not by its name."""
    file = OpenFile(path, stamp_of(path))
    head = file.read(0, 1 << 16)
    if head.startswith(GZIP_MAGIC):
        head = _inflate_head(file, head)
    return next((kind for kind, pattern in _SIGNATURES if re.match(pattern, head)), "unknown")


def _inflate_head(file: OpenFile, compressed: bytes, count: int = 1024) -> bytes:
    head = b""
    while compressed and len(head) < count:
        member = zlib.decompressobj(31)
        try:
            head += member.decompress(compressed, count)
        except zlib.error:
            if head:
                break
            raise file.damaged("its first compressed block cannot be read") from None
        compressed = member.unused_data
    return head


def wrong_kind(path: AnyPath, kind: Kind, wanted: str, remedy: str) -> InputError:
    if kind == "unknown":
        return InputError(path, f"this is not {wanted}", remedy)
    return InputError(path, f"this is {'an' if kind == 'index' else 'a'} {kind} file, not {wanted}", remedy)


def derived_path(folder: AnyPath, name: str, *depends_on: object) -> Path:
    """Where to keep something made from inputs. Its name holds nothing of the user's, and changes when they do."""
    stem, suffix = os.path.splitext(name)
    Path(folder).mkdir(parents=True, exist_ok=True)
    return Path(folder).absolute() / f"{stem}-{hashlib.sha256(ascii(depends_on).encode()).hexdigest()[:16]}{suffix}"
