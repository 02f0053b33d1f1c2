"""Finding parasail's C library. Its Python bindings take longer to import than we spend in the library."""

import ctypes
import importlib.util
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from destruct.errors import DestructError

NAME = "libparasail.dylib" if sys.platform == "darwin" else "libparasail.so"

_VARIABLES = ("PARASAIL_LIBPATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "PATH")


def find_library() -> str:
    """The first that loads, from the places in which the bindings look, and in their order."""
    for place in _places():
        with suppress(OSError):
            if hasattr(ctypes.CDLL(place), "parasail_sw_striped_16"):
                return place
    raise DestructError(
        f"parasail's library, {NAME}, is missing or does not load on this machine. Run `pip install parasail`, which "
        "on ARM builds it and needs a C compiler and autotools; or install `parasail-python` from Bioconda; or set "
        "PARASAIL_LIBPATH to the folder that holds the library."
    )


def _places() -> Iterator[str]:
    if (spec := importlib.util.find_spec("parasail")) and spec.origin:
        yield str(Path(spec.origin).with_name(NAME))
    yield NAME  # wherever the system's loader finds it
    yield str(Path(sys.prefix, "lib", NAME))  # in a conda environment that has not been activated
    for variable in _VARIABLES:
        # A relative folder would load whatever lies below the working directory.
        for folder in filter(os.path.isabs, os.environ.get(variable, "").split(os.pathsep)):
            yield from (os.path.join(parent, NAME) for parent, _, names in os.walk(folder) if NAME in names)
