"""Keys for units of work: equal for equal arguments in any process, and different if anything has changed."""

import dataclasses
import enum
import hashlib
import os
from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import destruct
from destruct.runtime.stored import Stored

_PLAIN = frozenset({type(None), bool, int, float, bytes, range, slice})


@cache
def program_digest() -> bytes:
    """The version and the source, since an install from git changes without its version changing."""
    digest = hashlib.sha256(f"{destruct.__version__} {np.__version__}".encode())
    for path in sorted(Path(destruct.__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.digest()


class Digester:
    """Makes the keys of one batch of units, reading each argument that they share only once.

    A `Path` to a file outside the work folder, or a string that names an input, stands for the file's size and
    modification time too.
    """

    def __init__(self, work: Path, inputs: Iterable[Path] = ()) -> None:
        self._work = work
        self._inputs = {name for path in inputs for name in (str(path), os.path.abspath(path), os.path.realpath(path))}
        self._seen: dict[int, tuple[object, bytes, set[str]]] = {}  # holding each object keeps its id from being reused
        self.needs: set[str] = set()  # the keys of the results among the arguments of the last unit

    def key(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> str:
        self.needs = set()
        digest = hashlib.sha256(program_digest() + self._digest((function, *arguments)))
        return f"{getattr(function, '__name__', 'unit')}-{digest.hexdigest()[:32]}"

    def _digest(self, value: Any) -> bytes:
        if type(value) in _PLAIN or (type(value) is str and value not in self._inputs):
            return ascii(value).encode() + b"\0"
        if id(value) not in self._seen:
            outer, self.needs = self.needs, {value.key} if isinstance(value, Stored) else set()
            digest = hashlib.sha256(f"{type(value).__module__}.{type(value).__qualname__}".encode())
            if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
                _add_array(digest, np.asarray(value))
            else:
                digest.update(b"".join(map(self._digest, self._parts(value))))
            self._seen[id(value)] = value, digest.digest(), self.needs
            self.needs = outer
        self.needs |= self._seen[id(value)][2]
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> Iterable[Any]:
        if isinstance(value, enum.Enum):
            return [value.name]
        if isinstance(value, str | Path):
            return self._stamp(Path(os.path.abspath(value)))
        if isinstance(value, tuple | list):
            return value
        if isinstance(value, Mapping):
            return value.items()
        if isinstance(value, set | frozenset):
            return sorted(map(self._digest, value))
        if isinstance(value, np.dtype):
            return [repr(value)]
        if isinstance(value, partial):
            return [value.func, value.args, value.keywords]
        if name := getattr(value, "__qualname__", None):
            if "<" in name:
                raise TypeError(f"{name} is not defined at the top of a module, so a worker could not find it")
            return [value.__module__, name, getattr(value, "__self__", None) if hasattr(value, "__func__") else None]
        if dataclasses.is_dataclass(value):
            return [getattr(value, field.name) for field in dataclasses.fields(value) if field.compare]
        return [list(part) if hasattr(part, "__next__") else part for part in value.__reduce_ex__(2)]

    def _stamp(self, path: Path) -> list[Any]:
        if path.is_relative_to(self._work) or not path.is_file():
            return [os.fsencode(path)]
        status = path.stat()
        return [os.fsencode(path), status.st_size, status.st_mtime_ns]


def _add_array(digest: Any, array: np.ndarray[Any, Any]) -> None:
    digest.update(f"{array.dtype}{array.shape}".encode())
    if array.dtype.names:  # field by field, because the padding between fields is arbitrary
        for name in array.dtype.names:
            _add_array(digest, array[name])
    else:
        digest.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8))
