"""Text files as people save them: compressed or not, in any Unicode encoding, with any line ends and separators."""

import bz2
import codecs
import csv
import gzip
import logging
import lzma
import os
import re
import zlib
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack
from itertools import chain, islice, takewhile
from typing import Any, NamedTuple

from destruct.errors import InputError
from destruct.formats.files import COPY_AGAIN, GZIP_MAGIC, AnyPath, OpenFile, is_bgzf, stamp_of, unreadable
from destruct.formats.numbers import NotWhole, whole_number

log = logging.getLogger(__name__)

MAX_LINE_BYTES = 1 << 24

_CHUNK_BYTES = 1 << 20
_MOST_HEADINGS = 10  # lines of titles and column names above a table
_OPENERS: dict[bytes, Callable[[Any], Any]] = {GZIP_MAGIC: gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_NOT_TEXT = {
    b"PK\3\4": "a workbook or zip archive",
    b"\xd0\xcf\x11\xe0": "a workbook",
    b"BAM\1": "BAM",
    b"CRAM\3": "CRAM",
}
_SAVE_AS_TEXT = "Give a plain or gzipped text file, in UTF-8"
_SKIPPED = re.compile(r"""[\s,;"]*$|\s*"?(#|(track|browser)(\s|$)|sep=.$)""")
_FIRST_SEPARATOR = re.compile(r'\s*(?:"[^"]*"|[^\s,;]*)\s*([,;]?)')
_NUMBER_LIKE = re.compile(r"[-+]?\d[\d.,' \xa0\u202f]*([eE][-+]?\d+)?")
_CHROMOSOME = re.compile(r"(chr)?(\d{1,2}|[XYMWZ]|MT|Un)([_:].*)?", re.IGNORECASE)


class Row(NamedTuple):
    """A line of a table."""

    path: str
    line: int
    fields: list[str]

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(self.path, f"line {self.line:,}: {cause}", remedy)

    def integer(self, column: int) -> int:
        try:
            return whole_number(text := self.fields[column])
        except NotWhole as error:
            raise self.error(f"{text[:40]!r} in column {column + 1} {error.fault}", error.remedy) from None


def read_blocks(path: AnyPath) -> Generator[bytes, None, None]:
    """The text as UTF-8, in pieces of whole lines that each end with a newline. The file may be a pipe."""
    rest = b""
    for chunk in _as_utf8(path, _decompressed(path)):
        if 0 in chunk:
            raise InputError(path, "it holds binary data, so it is damaged or is not text", _SAVE_AS_TEXT)
        chunk = rest + chunk
        if b"\r" in chunk:
            held = chunk.endswith(b"\r") + chunk.endswith(b"\r\r")  # a newline may follow in the next chunk
            chunk = chunk[: len(chunk) - held].replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n")
            chunk = chunk.replace(b"\r", b"\n") + b"\r" * held
        end = chunk.rfind(b"\n") + 1
        _require_short_lines(path, chunk)
        if end:
            yield chunk[:end].replace(codecs.BOM_UTF8, b"")  # joined files have a mark each
        rest = chunk[end:]
    if rest := rest.replace(codecs.BOM_UTF8, b"").rstrip(b"\r\x1a"):
        yield rest + b"\n"


def read_raw_blocks(path: AnyPath) -> Iterator[bytes]:
    """Pieces of whole lines, only decompressed, as another library would meet them. A last line without end is lost."""
    rest = b""
    for chunk in _decompressed(path):
        _require_short_lines(path, chunk := rest + chunk)
        end = chunk.rfind(b"\n") + 1
        yield chunk[:end]
        rest = chunk[end:]


def _require_short_lines(path: AnyPath, chunk: bytes) -> None:
    """Only the first and last lines can be long, as the others came in one read."""
    if max(len(chunk) - chunk.rfind(b"\n") - 1, chunk.find(b"\n")) > MAX_LINE_BYTES:
        raise InputError(path, f"a line is over {MAX_LINE_BYTES >> 20} MB long", "Check that it is the right file")


def read_lines(path: AnyPath) -> Iterator[str]:
    """Every line, blank or not, without its ending."""
    has_warned = False
    for block in read_blocks(path):
        try:
            text = block.decode()
        except UnicodeDecodeError as error:
            text = block.decode(errors="backslashreplace")
            if not has_warned:
                has_warned = True
                log.warning(
                    "%s is not in UTF-8, so some letters are read as escapes like \\x%x", path, block[error.start]
                )
        yield from text[:-1].split("\n")


def read_rows(path: AnyPath, columns: int = 1) -> Iterator[Row]:
    """The fields of each line that is not blank, a comment or a `track` line. See `split_fields` for `columns`."""
    name = os.fspath(path)
    for number, line in enumerate(read_lines(path), 1):
        if not _SKIPPED.match(line):
            yield Row(name, number, split_fields(line, columns))


def read_table(path: AnyPath, kind: str, names: Sequence[str], numeric: Sequence[int]) -> Iterator[Row]:
    """Rows that have at least the columns `names`, without the titles or the line of column names above them.

    That line is told from data by having a different word in each of the `numeric` columns.
    """
    remedy = f"Give a {kind} file, whose columns start: {', '.join(names)}; begin a title or a note with #"
    rows = read_rows(path, len(names))
    first_rows = list(islice(rows, _MOST_HEADINGS + 1))
    above = list(takewhile(lambda row: not _has_numbers(row, numeric), first_rows))
    data = first_rows[len(above) :]
    heading = next((row for row in reversed(above) if _names_columns(row, numeric)), None)
    if heading is not None:
        given = [field.lower() for field in heading.fields]
        if any(name in given and given.index(name) != column for column, name in enumerate(names)):
            raise heading.error("the columns are in another order", remedy)
        above = above[above.index(heading) + 1 :]
    for row in chain(_without_titles(above, data), data, rows):
        if len(row.fields) < len(names):
            raise row.error(f"it has {len(row.fields)} of {len(names)} columns", remedy)
        if heading is None or row.fields != heading.fields:  # tables that were joined repeat it
            yield row


def _has_numbers(row: Row, numeric: Sequence[int]) -> bool:
    return len(row.fields) > max(numeric) and all(_NUMBER_LIKE.fullmatch(row.fields[column]) for column in numeric)


def _names_columns(row: Row, numeric: Sequence[int]) -> bool:
    values = {row.fields[column] for column in numeric if column < len(row.fields)}
    return len(values) == len(numeric) and all(value[:1].isalpha() for value in values)


def _without_titles(above: Sequence[Row], data: Sequence[Row]) -> Iterator[Row]:
    """Of the lines above the data, those that start with a contig, and so are damaged data rather than titles."""
    contigs = {row.fields[0] for row in data}
    for row in above:
        start = row.fields[0] if row.fields else ""
        if not data or _CHROMOSOME.fullmatch(start) or {start, start.rpartition(":")[0]} & contigs:
            yield row
        else:
            log.warning("%s: line %d is taken for a title: %r", row.path, row.line, " ".join(row.fields)[:60])


def split_fields(line: str, columns: int = 1) -> list[str]:
    """Split at tabs, or failing those at what follows the first field: commas, semicolons or spaces.

    Fields lose their padding and a spreadsheet's quotes. A line whose tabs give fewer than `columns` fields is split
    at spaces too.
    """
    separator = "\t"
    if separator not in line.strip():
        match = _FIRST_SEPARATOR.match(line)
        separator = match[1] if match and match[1] else " "
    fields = _split(line.strip() if separator == " " else line, separator)
    while fields and not fields[-1]:
        fields.pop()
    if len(fields) == 1 < columns and line.startswith('"') and '"' not in fields[0]:  # a whole line in one cell
        return split_fields(fields[0], columns)
    if separator == "\t" and len(fields) < columns:
        return _split(" ".join(line.split()), " ")
    return fields


def _split(line: str, separator: str) -> list[str]:
    if '"' in line and (line.lstrip().startswith('"') or re.search(f'{separator} *"', line)):
        try:
            fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            return [field.strip() for field in fields]
        except csv.Error:  # a field beyond csv's limit on length
            return [field.strip().strip('"') for field in line.split(separator)]
    return line.split() if separator == " " else [field.strip() for field in line.split(separator)]


def _decompressed(path: AnyPath) -> Iterator[bytes]:
    try:
        with ExitStack() as stack:
            handle: Any = stack.enter_context(open(path, "rb"))
            if is_bgzf(handle.peek(16)) and handle.seekable():  # gzip alone would miss the loss of whole blocks
                OpenFile(path, stamp_of(path)).require_bgzf_end()
            for _ in range(2):  # a download is sometimes compressed again on its way
                head = handle.peek(8)
                if opener := next((opener for magic, opener in _OPENERS.items() if head.startswith(magic)), None):
                    handle = stack.enter_context(opener(handle))
            while chunk := handle.read(_CHUNK_BYTES):
                yield chunk
    except EOFError:
        raise InputError(path, "the file is truncated: its compressed data stop short", COPY_AGAIN) from None
    except (OSError, zlib.error, lzma.LZMAError) as error:
        if isinstance(error, OSError) and error.errno:
            raise unreadable(path, error) from None
        raise InputError(path, f"the file is damaged: it cannot be decompressed ({error})", COPY_AGAIN) from None


def _as_utf8(path: AnyPath, chunks: Iterator[bytes]) -> Iterator[bytes]:
    first = next(chunks, b"")
    for magic, kind in _NOT_TEXT.items():
        if first.startswith(magic):
            raise InputError(path, f"this is {kind}, not text", _SAVE_AS_TEXT)
    encoding = next((encoding for mark, encoding in _MARKS.items() if first.startswith(mark)), None)
    if encoding is None and (match := re.match(rb"([\t-~]\0){2}|(\0[\t-~]){2}", first)):
        encoding = "utf-16-le" if match[1] else "utf-16-be"
    if encoding is None:
        yield from chain([first], chunks)
        return
    try:
        yield from (text.encode() for text in codecs.iterdecode(chain([first], chunks), encoding))
    except UnicodeDecodeError:
        raise InputError(path, f"it starts as {encoding.upper()} but does not go on so", _SAVE_AS_TEXT) from None
