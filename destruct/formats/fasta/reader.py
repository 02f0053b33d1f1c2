"""Streaming a FASTA file of any size: plain, gzip or bgzip."""

import codecs
import gzip
import zlib
from collections.abc import Iterator

from destruct.errors import InputError
from destruct.formats import bgzf
from destruct.formats.fasta.contig_names import name_text
from destruct.formats.files import GZIP_MAGIC, OpenFile, is_bgzf
from destruct.model.bases import CODE_OF_LETTER

WHITE_SPACE = b" \t\r\n"
BASE_LETTERS = b"ACGTUNRYSWKMBDHVXacgtunryswkmbdhvx-.*"
NOT_A_BASE = 255
CODE_OF_BYTE = bytes(CODE_OF_LETTER[byte] if byte in BASE_LETTERS else NOT_A_BASE for byte in range(256))

_CHUNK_BYTES = 1 << 19
_MAX_TITLE_BYTES = 1 << 20


def read_fasta(file: OpenFile) -> Iterator[str | bytes]:
    """Each contig's name, and after it the pieces of its sequence, white space and all."""
    title: bytes | None = None  # the part read so far of a `>` line
    is_line_start = True
    for number, chunk in enumerate(_read_chunks(file)):
        at = len(codecs.BOM_UTF8) if number == 0 and chunk.startswith(codecs.BOM_UTF8) else 0
        while at < len(chunk):
            end = chunk.find(b">" if title is None else b"\n", at)
            piece = chunk[at:end] if end >= 0 else chunk[at:]
            at += len(piece) + 1
            if title is None:
                last = piece.rstrip(b" \t")[-1:]
                is_line_start = last in b"\r\n" if last else is_line_start
                yield piece
                if end >= 0 and not is_line_start:
                    remedy = "If FASTA files were joined, end each with a newline first"
                    raise InputError(file.path, "a `>` stands in the middle of a line", remedy)
                title = b"" if end >= 0 else None
            elif end >= 0:
                yield _name(file, title + piece)
                title, is_line_start = None, True
            elif len(title := title + piece) > _MAX_TITLE_BYTES:
                raise InputError(file.path, "a `>` line does not end", "Save the file with Unix or Windows line ends")
    if title is not None:
        yield _name(file, title)


def _name(file: OpenFile, title: bytes) -> str:
    if b"\r" in title.strip():
        raise InputError(file.path, "its lines end with carriage returns", "Convert them with `tr '\\r' '\\n'`")
    if not title.strip():
        raise InputError(file.path, "a `>` line has no name", "Give every sequence a name")
    return name_text(title.split(None, 1)[0])


def _read_chunks(file: OpenFile) -> Iterator[bytes]:
    head = file.read(0, 16)
    if is_bgzf(head):
        file.require_bgzf_end()
        yield from bgzf.read_chunks(file, _CHUNK_BYTES)
    elif head.startswith(GZIP_MAGIC):
        try:
            with gzip.open(file.stamp.location) as handle:
                while chunk := handle.read(_CHUNK_BYTES):
                    yield chunk
        except EOFError:
            raise file.truncated("its compressed data stop short") from None
        except (gzip.BadGzipFile, zlib.error) as error:
            raise file.damaged(f"it cannot be decompressed ({error})") from None
    else:
        for offset in range(0, file.size, _CHUNK_BYTES):
            yield file.read(offset, _CHUNK_BYTES)
