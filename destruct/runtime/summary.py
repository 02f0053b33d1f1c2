"""summary.json: what was run, on what, and what it took."""

import dataclasses
import json
import math
import os
import platform
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from destruct import __version__

FORMAT_VERSION = 1
_LIBRARIES = ("numpy", "numba", "scipy", "pysam", "parasail", "deflate", "networkx", "distributed")


def versions() -> dict[str, str]:
    """Of destruct, Python and the libraries that the run has used."""
    found = {name: getattr(sys.modules.get(name), "__version__", None) for name in _LIBRARIES}
    used = {name: str(version) for name, version in found.items() if version}
    return {"destruct": __version__, "python": platform.python_version(), **used}


def write_summary(path: Path, summary: Mapping[str, Any]) -> None:
    path.write_text(json.dumps(_plain({"format_version": FORMAT_VERSION, **summary}), indent=2) + "\n")


def _plain(value: Any) -> Any:
    """The value in JSON's own types, which have no NaN or infinity."""
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if dataclasses.is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value
