"""Calling the C libraries inside installed wheels from kernels."""

import ctypes
from typing import Any

from llvmlite import binding
from numba import types


def external(library: ctypes.CDLL, name: str, result: Any, *arguments: Any) -> Any:
    """A C function for kernels to call. It is linked by name, so those kernels can be cached."""
    binding.add_symbol(name, ctypes.cast(library[name], ctypes.c_void_p).value)
    return types.ExternalFunction(name, result(*arguments))
