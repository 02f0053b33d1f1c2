"""Compiled kernels on disk.

numba's own cache lives beside the source, shares one index file between processes, and misses a change to a
kernel that another file calls. Here each compiled kernel is one file, renamed into place, whose name is a digest
of all that it depends on. So a read-only install, many jobs at once and mixed CPUs can share one folder.
"""

import contextlib
import hashlib
import io
import logging
import pickle
import sys
from collections.abc import Callable, Iterator
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core import compiler, environment, serialize
from numba.core.caching import NullCache
from numba.core.runtime import rtsys

from destruct.runtime.caches import cache_folders, make_unwritable_by_others, read_trusted, writable_folder
from destruct.runtime.files import whole_file
from destruct.runtime.processors import portable_targets

log = logging.getLogger(__name__)

_FORMAT = 3  # of the files; raise it when they, or the way that kernels are compiled, change


@cache
def _announce_compiling() -> None:
    if folder := writable_folder():
        log.info("Compiling for this processor, which takes about a minute; later runs will reuse %s", folder)
    else:
        log.info("Compiling for this processor, which takes about a minute; set DESTRUCT_CACHE_DIR to keep the result")


class KernelCache(NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def _name(self, signature: Any, target: tuple[str, ...]) -> str:
        """`target` is LLVM's triple, the processor and its features."""
        machine = (sys.version, numba.__version__, np.__version__, target, numba.config.BOUNDSCHECK)
        key = repr((_FORMAT, _fingerprint(self._function), str(signature), machine))
        return f"{self._function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.kernel"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        own = target_context.codegen().magic_tuple()
        for target in (own, *((own[0], name, "") for name in portable_targets())):
            for folder in cache_folders():
                with contextlib.suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
                    return _load(read_trusted(folder / self._name(sig, target)), target_context)
        _announce_compiling()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:
            return
        (name, _, (machine_code, _)), *rest = cres._reduce()
        for folder in cache_folders():
            # Without a cache the next run is slower, and no less right.
            with contextlib.suppress(OSError):
                with whole_file(folder / self._name(sig, cres.codegen.magic_tuple()), durable=True) as path:
                    path.write_bytes(serialize.dumps((name, machine_code, *rest)))
                    make_unwritable_by_others(path)
                return


def _load(content: bytes, target_context: Any) -> Any:
    """Link a compiled kernel without importing numba's implementations, which only compiling needs.

    Those bring in scipy.linalg and cffi too, and cost more than all the rest of numba.
    """
    if b"_numba_hashsecret" in content:  # the only symbols that are defined by importing an implementation
        target_context.refresh()
    rtsys.initialize(target_context)
    name, machine_code, description, *rest = _Unpickler(io.BytesIO(content)).load()
    # No bitcode is kept, from which numba would learn the name of the entry point.
    target_context.codegen()._engine._defined_symbols.add(description.llvm_cpython_wrapper_name)
    library = name, "object", (machine_code, _empty_bitcode())
    return compiler.CompileResult._rebuild(target_context, library, description, *rest)


@cache
def _empty_bitcode() -> bytes:
    return bytes(llvm.parse_assembly("").as_bitcode())


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        return _environment if found is environment._rebuild_env else found


def _environment(module: str, constants: list[Any], name: str) -> Any:
    """numba would import the module of every function that a kernel calls, for globals that are never read."""
    if module in sys.modules or environment.lookup_environment(name) is not None:
        return environment._rebuild_env(module, constants, name)
    made = environment.Environment({"__name__": module})
    made.consts[:], made.env_name = constants, name
    environment.Environment._memo[name] = made
    return made


@cache
def _fingerprint(function: FunctionType) -> str:
    """A digest of a kernel's code, and of the constants and kernels that it refers to."""
    parts = [function.__module__, function.__qualname__, repr(function.__defaults__)]
    parts += [_describe(cell.cell_contents) for cell in function.__closure__ or ()]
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
    if isinstance(value, ModuleType):  # numba's `types` is of one class or another, by the order of imports
        return "module"
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}{value.tobytes().hex()}"
    if isinstance(value, int | float | str | bytes | tuple | np.generic | np.dtype | numba.types.Type):
        return repr(value) + repr(getattr(value, "sig", ""))
    return repr(getattr(value, "_fields", type(value)))
