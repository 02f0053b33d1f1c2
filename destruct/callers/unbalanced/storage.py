"""The memory and disk that a search may use."""

import tempfile
import weakref
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from destruct.settings.unbalanced import UnbalancedSettings


@dataclass(frozen=True)
class Resources:
    memory: int  # bytes of partitions or tables to hold; the rest goes to disk
    folder: Path | None = None  # for what goes to disk; the system's temporary folder if None

    @classmethod
    def of(cls, settings: UnbalancedSettings, folder: Path | None) -> "Resources":
        return cls(int(settings.memory * 1e9), folder)


class Spool:
    """An array that grows in a nameless file, which vanishes however the run ends."""

    def __init__(self, dtype: DTypeLike, folder: Path | None) -> None:
        self._dtype = np.dtype(dtype)
        self._file: IO[bytes] = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self.count = 0

    def add(self, values: NDArray[Any]) -> "Spool":
        self._file.write(np.ascontiguousarray(values, self._dtype).ravel().data)
        self.count += values.size
        return self

    def load(self) -> NDArray[Any]:
        """Map the array. It takes up memory only as it is read, and only until it is dropped."""
        self._file.flush()
        # Mapped as writable so that kernels see the same array type as for one in memory.
        return np.asarray(np.memmap(self._file, self._dtype, "r+")) if self.count else np.zeros(0, self._dtype)
