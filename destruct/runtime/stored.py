"""The result of one unit of work, as a file.

The file holds the value's arrays, each aligned; a pickle of the rest; the unit's warnings; and a trailer. A result
that has been released keeps only the last two, so that a resumed run knows that the unit was done.
"""

import contextlib
import ctypes
import io
import json
import mmap
import os
import pickle
import struct
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any, BinaryIO, Generic, NamedTuple, TypeVar

import numpy as np

from destruct.model.arrays import Bytes
from destruct.runtime.files import whole_file

T = TypeVar("T", covariant=True)

_ALIGNMENT = 64
_LEAST_MAPPED = 1 << 18  # smaller files are read, since a process may hold only some 65,000 mappings
_TRAILER = struct.Struct("<qq8s")  # where the pickle and the warnings begin, and _MARK
_MARK, _RELEASED = b"destruct", b"released"

# How to make a released result again, for each folder that a run of this process holds.
remakers: dict[Path, Callable[[str], None]] = {}


class State(NamedTuple):
    warnings: list[str]
    is_released: bool
    size: int


@dataclass(frozen=True)
class Stored(Generic[T]):
    """A handle on a result in the work folder. Pass it to other units in place of the value."""

    key: str
    folder: Path = field(compare=False)

    @property
    def path(self) -> Path:
        return self.folder / self.key

    def load(self) -> T:
        """The value. Its arrays may be written to, which changes neither the file nor another load's arrays."""
        with self._open() as handle:
            size = os.fstat(handle.fileno()).st_size
            content = _map(handle, size) if size >= _LEAST_MAPPED else _read(handle, size)
        pickle_at, warnings_at, mark = _TRAILER.unpack(content[-_TRAILER.size :].tobytes())
        if mark == _RELEASED:
            if self.folder not in remakers:
                raise RuntimeError(f"{self.key} was released, and is not among the arguments of the unit that loads it")
            remakers[self.folder](self.key)
            return self.load()
        value: T = _Unpickler(content, pickle_at, warnings_at).load()
        return value

    def save(self, value: object, warnings: Sequence[str] = ()) -> int:
        """Returns the size of the file."""
        with whole_file(self.path) as path, path.open("wb") as handle:
            pickled = io.BytesIO()
            _Pickler(pickled, handle).dump(value)
            pickle_at = handle.tell()
            warnings_at = pickle_at + handle.write(pickled.getbuffer())
            handle.write(json.dumps(list(warnings)).encode() + _TRAILER.pack(pickle_at, warnings_at, _MARK))
            return handle.tell()

    def release(self) -> None:
        """Free the value's room on disk. Arrays that were loaded stay valid."""
        if state := self.state():
            with whole_file(self.path) as path:
                path.write_bytes(json.dumps(state.warnings).encode() + _TRAILER.pack(0, 0, _RELEASED))

    def state(self) -> State | None:
        """None if the file is not whole, as after a power cut."""
        with contextlib.suppress(OSError, ValueError), self._open() as handle:
            trailer_at = handle.seek(-_TRAILER.size, os.SEEK_END)
            _, warnings_at, mark = _TRAILER.unpack(handle.read())
            if mark in (_MARK, _RELEASED):
                handle.seek(warnings_at)
                warnings = list(json.loads(handle.read(trailer_at - warnings_at)))
                return State(warnings, mark == _RELEASED, trailer_at + _TRAILER.size)
        return None

    def _open(self) -> BinaryIO:
        try:
            return self.path.open("rb")
        except FileNotFoundError:
            os.listdir(self.folder)  # makes an NFS client notice what other nodes have written
            return self.path.open("rb")


def _array_at(content: Bytes, offset: int, dtype: np.dtype[Any], shape: tuple[int, ...]) -> Any:
    return np.ndarray(shape, dtype, content, offset)


class _Pickler(pickle.Pickler):
    """Sets arrays aside. numpy's own out-of-band form would keep them read-only, and copy strided ones in band."""

    def __init__(self, pickled: BinaryIO, arrays: BinaryIO) -> None:
        super().__init__(pickled, protocol=5)
        self._arrays = arrays

    def reducer_override(self, value: Any) -> Any:
        if type(value) not in (np.ndarray, np.memmap) or value.dtype.hasobject:
            return NotImplemented
        self._arrays.write(bytes(-self._arrays.tell() % _ALIGNMENT))
        offset = self._arrays.tell()
        self._arrays.write(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
        return _array_at, (offset, value.dtype, value.shape)


class _Unpickler(pickle.Unpickler):
    def __init__(self, content: Bytes, begin: int, end: int) -> None:
        super().__init__(io.BytesIO(content[begin:end].data))
        self._content = content

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        return partial(_array_at, self._content) if found is _array_at else found


def _read(handle: BinaryIO, size: int) -> Bytes:
    spare = np.empty(size + _ALIGNMENT, np.uint8)
    content = spare[-spare.ctypes.data % _ALIGNMENT :][:size]
    content[:] = np.frombuffer(handle.read(), np.uint8)
    return content


@cache
def _libc() -> ctypes.CDLL:
    libc = ctypes.CDLL(None, use_errno=True)
    libc.mmap.restype = ctypes.c_void_p
    libc.mmap.argtypes = (ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int, ctypes.c_int, ctypes.c_int, ctypes.c_int64)
    libc.munmap.argtypes = (ctypes.c_void_p, ctypes.c_size_t)
    return libc


def _map(handle: BinaryIO, size: int) -> Bytes:
    """Map a file copy-on-write. Python's `mmap` would hold a descriptor for each, and the usual limit is 1,024."""
    address = _libc().mmap(None, size, mmap.PROT_READ | mmap.PROT_WRITE, mmap.MAP_PRIVATE, handle.fileno(), 0)
    if address == ctypes.c_void_p(-1).value:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()), handle.name)
    owner = _Mapping(address, size)
    weakref.finalize(owner, _libc().munmap, address, size).atexit = False
    return np.asarray(owner)


class _Mapping:
    """What the arrays of one load keep alive."""

    def __init__(self, address: int, size: int) -> None:
        self.__array_interface__ = {"version": 3, "data": (address, False), "shape": (size,), "typestr": "|u1"}
