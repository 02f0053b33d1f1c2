"""The one decorator that sets numba's options.

On a version of numba whose internals `tuned` was tested with, kernels compile and load faster. On any other, or with
`DESTRUCT_PLAIN_NUMBA=1`, they are plain `njit(cache=True)`.
"""

import hashlib
import os
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast, overload

import numba

from destruct.runtime.caches import private_subfolder
from destruct.runtime.digest import program_digest
from destruct.runtime.processors import portable_targets

F = TypeVar("F", bound=Callable[..., Any])

_KNOWN_VERSIONS = ("0.68.",)
_OPTIONS = {"nogil": True, "error_model": "numpy"}

IS_TUNED = numba.__version__.startswith(_KNOWN_VERSIONS) and not os.environ.get("DESTRUCT_PLAIN_NUMBA")


@overload
def kernel(function: F) -> F: ...
@overload
def kernel(*, allocates: bool) -> Callable[[F], F]: ...
def kernel(function: F | None = None, *, allocates: bool = True) -> F | Callable[[F], F]:
    """Compile a function on its first call. It runs without the GIL, and is cached on disk.

    With `allocates=False` it may make no arrays (views are fine, but cannot be returned). In exchange it counts no
    references, which in a small function that is passed arrays can cost more than the work itself.
    """

    def decorate(target: F) -> F:
        if not IS_TUNED:
            return cast(F, _plain(target))
        from destruct.runtime.tuned.dispatcher import Dispatcher

        return cast(F, Dispatcher(target, _OPTIONS, allocates))

    return decorate if function is None else decorate(function)


def compile_portably() -> str:
    """Make kernels that other processors can load too, and say for which. Plain numba loads only a processor's own."""
    if IS_TUNED and not numba.config.CPU_NAME:
        numba.config.CPU_NAME, numba.config.CPU_FEATURES = portable_targets()[0], ""
    return f"{numba.config.CPU_NAME} processors" if numba.config.CPU_NAME else "this processor"


def _plain(function: Callable[..., Any]) -> Any:
    if (folder := _plain_cache()) is None or not os.path.exists(function.__code__.co_filename):
        return numba.njit(**_OPTIONS)(function)
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = before


@cache
def _plain_cache() -> str | None:
    """A folder for each state of the source, since numba misses a change to a kernel that another file calls."""
    state = program_digest() + repr((numba.__version__, numba.config.BOUNDSCHECK)).encode()
    folder = private_subfolder(f"numba-{hashlib.sha256(state).hexdigest()[:16]}")
    return None if folder is None else str(folder)
