"""Unaligned reads in bulk, from FASTQ or FASTA."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from destruct.errors import InputError
from destruct.formats.bam.fields import MAX_READ_LENGTH, NO_QUALITY
from destruct.formats.fasta.reader import CODE_OF_BYTE, NOT_A_BASE
from destruct.formats.files import COPY_AGAIN, AnyPath
from destruct.formats.text import MAX_LINE_BYTES, read_blocks
from destruct.model.arrays import Bytes, Ints
from destruct.runtime.kernel import kernel

_AT, _ARROW, _PLUS, _SPACE, _LOWEST, _HIGHEST = b"@>+ !~"
_CODES = np.frombuffer(CODE_OF_BYTE, np.uint8).copy()
_SOUND, _UNFINISHED, _NO_TITLE, _BAD_BASE, _BAD_QUALITIES, _LONG_READ = range(6)
_FAULTS = {
    _UNFINISHED: ("the file is truncated: its last read is cut short", COPY_AGAIN),
    _NO_TITLE: ("a read should start here, with @ or >", "Give an intact FASTQ or FASTA file"),
    _BAD_BASE: ("this should hold only bases", "Give an intact FASTQ or FASTA file of DNA"),
    _BAD_QUALITIES: ("the qualities do not match the bases", COPY_AGAIN),
    _LONG_READ: (f"a read has over {MAX_READ_LENGTH:,} bases", "Give short reads, not long reads or a reference"),
}


class ReadBatch(NamedTuple):
    """Read `i` is `bases[starts[i] : starts[i + 1]]`. The arrays are the caller's to keep."""

    starts: Ints
    bases: Bytes  # codes
    qualities: Bytes  # Phred scores beside the bases; NO_QUALITY from FASTA
    name_starts: Ints
    names: Bytes  # the first word of each title, laid out as the bases are


def read_fastq(path: AnyPath) -> Iterator[ReadBatch]:
    """The reads of a FASTQ or FASTA file in order, wrapped or not. Qualities are taken as Phred+33."""
    rest, lines_done = b"", 0
    for block in chain(read_blocks(path), [b""]):
        text = np.frombuffer(bytearray(rest + block), np.uint8)
        line_starts = np.concatenate([[0], np.flatnonzero(text == ord("\n")) + 1])
        starts, name_starts = np.zeros((2, len(line_starts)), np.int64)
        bases, qualities, names = np.empty((3, len(text)), np.uint8)
        out = ReadBatch(starts, bases, qualities, name_starts, names)
        fault, line, count = _parse(text, line_starts, not block, out)
        rest = text[line_starts[line] :].tobytes()
        if fault and (fault != _UNFINISHED or not block or len(rest) > 2 * MAX_LINE_BYTES):
            cause, remedy = _FAULTS[fault]
            raise InputError(path, f"line {lines_done + line + 1:,}: {cause}", remedy)
        if count:
            size, name_size = starts[count], name_starts[count]
            parts = starts[: count + 1], bases[:size], qualities[:size], name_starts[: count + 1], names[:name_size]
            yield ReadBatch._make(part.copy() for part in parts)
        lines_done += line


@kernel(allocates=False)
def _parse(text: Bytes, lines: Ints, is_last: bool, out: ReadBatch) -> tuple[int, int, int]:
    """Returns why it stopped, the line of the fault or of the unfinished read, and the number of whole reads."""
    line = count = 0
    line_count = len(lines) - 1
    while line < line_count:
        title, marker = line, text[lines[line]]
        line += 1
        if _trimmed_end(text, lines, title) == lines[title]:
            continue
        if not (marker == _AT) | (marker == _ARROW):
            return _NO_TITLE, title, count
        first = end = out.starts[count]
        while line < line_count and text[lines[line]] != (_PLUS if marker == _AT else _ARROW):
            letters, worst = text[lines[line] : _trimmed_end(text, lines, line)], np.uint8(0)
            codes = out.bases[end : end + len(letters)]
            for index in range(len(letters)):
                codes[index] = _CODES[letters[index]]
                worst = max(worst, codes[index])
            end += len(letters)
            if worst == NOT_A_BASE or end - first > MAX_READ_LENGTH:
                return _BAD_BASE if worst == NOT_A_BASE else _LONG_READ, line, count
            line += 1
        if line == line_count and (marker == _AT or not is_last):
            return _UNFINISHED, title, count
        if marker == _AT:
            fault, line = _parse_qualities(text, lines, line + 1, out.qualities[first:end])
            if fault:
                return fault, title if fault == _UNFINISHED else line, count
        else:
            out.qualities[first:end] = NO_QUALITY
        out.starts[count + 1] = end
        out.name_starts[count + 1] = _copy_word(text, lines[title] + 1, out.names, out.name_starts[count])
        count += 1
    return _SOUND, line, count


@kernel(allocates=False)
def _copy_word(text: Bytes, at: int, out: Bytes, filled: int) -> int:
    while text[at] > _SPACE:
        out[filled] = text[at]
        at, filled = at + 1, filled + 1
    return filled


@kernel(allocates=False)
def _parse_qualities(text: Bytes, lines: Ints, line: int, out: Bytes) -> tuple[int, int]:
    done = 0
    while True:  # an empty read has its line too
        if line == len(lines) - 1:
            return _UNFINISHED, line
        letters, worst = text[lines[line] : _trimmed_end(text, lines, line)], np.uint8(0)
        scores = out[done : done + len(letters)]
        for index in range(len(scores)):
            scores[index] = letters[index] - _LOWEST
            worst = max(worst, scores[index])
        if len(scores) < len(letters) or worst > _HIGHEST - _LOWEST:
            return _BAD_QUALITIES, line
        done, line = done + len(letters), line + 1
        if done == len(out):
            return _SOUND, line


@kernel(allocates=False)
def _trimmed_end(text: Bytes, lines: Ints, line: int) -> int:
    end = lines[line + 1]
    while end > lines[line] and text[end - 1] <= _SPACE:
        end -= 1
    return end
