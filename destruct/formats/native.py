"""Calling the C libraries inside installed wheels from kernels."""

import ctypes
from typing import Any

from llvmlite import binding
from numba import types


def external(library: ctypes.CDLL, name: str, result: Any, *arguments: Any) -> Any:
    """A C function for kernels to call. It is linked by name, so those kernels can be cached."""
    symbol = f"destruct_{name}"  # so as not to stand in for any other library's function of that name
    binding.add_symbol(symbol, ctypes.cast(library[name], ctypes.c_void_p).value)
    return types.ExternalFunction(symbol, result(*arguments))
