"""BGZF: gzip in independent blocks, inflated many at a time by libdeflate."""

import ctypes
from collections.abc import Iterator

import numpy as np
from deflate import _deflate
from numba.types import int32, intp, uint32, void

from destruct.formats.files import BGZF_END, OpenFile, is_bgzf
from destruct.formats.memory import load_u16, load_u32
from destruct.formats.native import external
from destruct.model.arrays import Bytes, Ints
from destruct.runtime.kernel import kernel

BLOCK_BYTES = 1 << 16  # the most that a block holds, compressed or not
WINDOW_BYTES = 1 << 19  # compressed bytes read at a time

_HEADER_BYTES, _FOOTER_BYTES = 18, 8
_MAGIC = BGZF_END[:4]
_MAGIC_WORD = int.from_bytes(_MAGIC, "little")
_SIZE_WORD = int.from_bytes(BGZF_END[12:16], "little")
_FAULTS = ("", "has no BGZF header", "cannot be decompressed", "fails its checksum")
_NO_HEADER, _BAD_STREAM, _BAD_CHECKSUM, _NO_MEMORY = 1, 2, 3, 4

_LIBRARY = ctypes.CDLL(_deflate.__file__)
_new_decompressor = external(_LIBRARY, "libdeflate_alloc_decompressor", intp)
_free_decompressor = external(_LIBRARY, "libdeflate_free_decompressor", void, intp)
_decompress = external(_LIBRARY, "libdeflate_deflate_decompress", int32, intp, intp, intp, intp, intp, intp)
_crc32 = external(_LIBRARY, "libdeflate_crc32", uint32, uint32, intp, intp)


def find_block(file: OpenFile, offset: int) -> int:
    """The offset of the first block that starts at or after `offset`, or the file's size."""
    window = file.read(offset, 2 * BLOCK_BYTES + _HEADER_BYTES)
    at = -1
    while 0 <= (at := window.find(_MAGIC, at + 1)) < BLOCK_BYTES:
        following = at + int.from_bytes(window[at + 16 : at + 18], "little") + 1
        is_followed = offset + following == file.size or is_bgzf(window[following : following + _HEADER_BYTES])
        if is_bgzf(window[at : at + _HEADER_BYTES]) and is_followed:
            return offset + at
    if offset + len(BGZF_END) > file.size:
        return file.size
    raise file.damaged(f"no compressed block starts near byte {offset:,}")


class Inflater:
    """Scratch space for inflating blocks, for one thread at a time."""

    def __init__(self) -> None:
        self._window = np.empty(WINDOW_BYTES, np.uint8)
        self._blocks = np.empty((1024, 2), np.int64)

    def inflate(self, file: OpenFile, offset: int, stop: int, out: Bytes, filled: int, goal: int) -> Ints:
        """Append to `out[:filled]` one or more blocks from `offset`: no more once `stop` or `goal` is reached.

        Returns a row (offset in the file, offset in `out`) for each block's start, and then one for their end.
        `out` must have room for a block after both `filled` and `goal`.
        """
        size = min(max(min(stop - offset, goal - filled), 0) + BLOCK_BYTES, WINDOW_BYTES)
        window = self._window[: file.read_into(offset, self._window[:size].data)]
        fault, count = _inflate_blocks(window, offset, stop, out, filled, goal, self._blocks)
        if fault == _NO_MEMORY:
            raise MemoryError
        if fault:
            raise file.damaged(f"the block at byte {self._blocks[count, 0]:,} {_FAULTS[fault]}")
        if count == 0:
            raise file.truncated(f"the block at byte {offset:,} is cut short")
        return self._blocks[: count + 1]


def read_chunks(file: OpenFile, chunk_bytes: int = 1 << 20) -> Iterator[bytes]:
    """All that a BGZF file holds, a piece at a time."""
    inflater, out, offset = Inflater(), np.empty(chunk_bytes + BLOCK_BYTES, np.uint8), 0
    while offset < file.size:
        offset, filled = inflater.inflate(file, offset, file.size, out, 0, chunk_bytes)[-1].tolist()
        yield out[:filled].tobytes()


@kernel(allocates=False)
def _inflate_blocks(
    window: Bytes, offset: int, stop: int, out: Bytes, filled: int, goal: int, blocks: Ints
) -> tuple[int, int]:
    decompressor = _new_decompressor()
    if decompressor == 0:
        return _NO_MEMORY, 0
    at = count = fault = 0
    while True:
        blocks[count, 0], blocks[count, 1] = offset + at, filled
        is_enough = count > 0 and (offset + at >= stop or filled >= goal or count + 1 == len(blocks))
        if is_enough or at + _HEADER_BYTES > len(window):
            break
        size = load_u16(window, at + 16) + 1
        has_size = load_u16(window, at + 10) == 6 and load_u32(window, at + 12) == _SIZE_WORD
        if load_u32(window, at) != _MAGIC_WORD or not has_size or size < _HEADER_BYTES + _FOOTER_BYTES:
            fault = _NO_HEADER
            break
        if at + size > len(window):
            break
        length = load_u32(window, at + size - 4)
        source, target = np.int64(window.ctypes.data) + at + _HEADER_BYTES, np.int64(out.ctypes.data) + filled
        fits = length <= min(BLOCK_BYTES, len(out) - filled)
        if not fits or _decompress(decompressor, source, size - _HEADER_BYTES - _FOOTER_BYTES, target, length, 0):
            fault = _BAD_STREAM
            break
        if _crc32(np.uint32(0), target, length) != load_u32(window, at + size - _FOOTER_BYTES):
            fault = _BAD_CHECKSUM
            break
        at, filled, count = at + size, filled + length, count + 1
    _free_decompressor(decompressor)
    return fault, count
