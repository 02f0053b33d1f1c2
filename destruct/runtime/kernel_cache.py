"""Compiled kernels on disk.

numba's own cache lives beside the source, shares one index file between processes, and misses a change to a
kernel that another file calls. Here each compiled kernel is one file, renamed into place, whose name is a digest
of all that it depends on. So a read-only install, many jobs at once and mixed CPUs can share one folder.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import compiler, serialize
from numba.core.caching import NullCache


@cache
def cache_folder() -> Path:
    if chosen := os.environ.get("DESTRUCT_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "destruct"


class KernelCache(NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def _path(self, signature: Any, codegen: Any) -> Path:
        machine = (sys.version, numba.__version__, np.__version__, codegen.magic_tuple(), numba.config.BOUNDSCHECK)
        key = repr((_fingerprint(self._function), str(signature), machine))
        return cache_folder() / f"{self._function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.kernel"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        try:
            payload = pickle.loads(self._path(sig, target_context.codegen()).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            return None
        return compiler.CompileResult._rebuild(target_context, *payload)

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:
            return
        path = self._path(sig, cres.codegen)
        with contextlib.suppress(OSError):  # without a cache the next run is slower, and no less right
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as handle:
                handle.write(serialize.dumps(cres._reduce()))
            os.replace(handle.name, path)


@cache
def _fingerprint(function: FunctionType) -> str:
    """A digest of a kernel's code, and of the constants and kernels that it refers to."""
    parts = [function.__module__, function.__qualname__, repr(function.__defaults__)]
    for code in _code_objects(function.__code__):
        parts += [code.co_code.hex(), repr(code.co_names)]
        parts += [repr(constant) for constant in code.co_consts if not isinstance(constant, CodeType)]
        scopes = [function.__globals__]
        for name in code.co_names:
            value = function.__globals__.get(name)
            if isinstance(value, ModuleType) and value.__name__.startswith("destruct"):
                scopes.append(vars(value))
        values = [scope[name] for scope in scopes for name in code.co_names if name in scope]
        parts += [_describe(value) for value in values if getattr(value, "py_func", None) is not function]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_objects(constant)


def _describe(value: Any) -> str:
    if source := getattr(value, "py_func", None) or getattr(value, "_defn", None):  # a kernel or an intrinsic
        return _fingerprint(source)
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}{value.tobytes().hex()}"
    if isinstance(value, int | float | str | bytes | tuple | np.generic | np.dtype | numba.types.Type):
        return repr(value) + repr(getattr(value, "sig", ""))
    return repr(getattr(value, "_fields", type(value)))
