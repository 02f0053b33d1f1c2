"""How much memory this job may use, and how many units fit in it at once.

Units are the same whatever the limit, so records are too. The limit decides only how many run side by side.
"""

import ctypes
import os
import re
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

from destruct.runtime.cores import allowed_cores, cgroup_files

_MEGABYTE = 1 << 20
_LEAST_DEFAULT, _DEFAULT_PER_THREAD = 8 * 10**9, 10**9  # where nothing sets a limit, others may need the rest
_USABLE = 0.85  # the rest is for the results that units map, and for error in the forecasts
_UNMEASURED, _PER_INPUT_BYTE = 128 * _MEGABYTE, 3  # a first guess at a unit's memory
_MARGIN = 1.5  # on what units have been seen to take, which is their mean and not their peak


class Resident(NamedTuple):
    private: int
    mapped: int  # pages of files, which the system can take back


class Limit(NamedTuple):
    size: int
    source: str


def resident() -> Resident | None:
    """This process's bytes in memory now; None if the system is not Linux."""
    try:
        with open("/proc/self/statm") as handle:
            total, mapped = (int(pages) * os.sysconf("SC_PAGE_SIZE") for pages in handle.read().split()[1:3])
    except OSError:
        return None
    return Resident(total - mapped, mapped)


def parse_size(text: str) -> int:
    """Bytes, from `8G`, `8GB`, `7.5GiB` or `8000M`. As for schedulers, a lone letter is a power of 1,024."""
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?([KMGT])(I?B)?", text.strip().upper())
    if not match:
        raise ValueError(f"{text!r} is not like 16GB")
    return int(float(match[1]) * (1000 if match[3] == "B" else 1024) ** ("KMGT".index(match[2]) + 1))


def size_text(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.{int(size < 1e7)}f} MB"


def allowed_memory(threads: int, environment: Mapping[str, str] = os.environ, root: Path = Path("/")) -> Limit:
    """The least of the cgroups' limits and the batch system's grant; without either, a share of the machine."""
    machine = Limit(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), "the machine's memory")
    limits = [*_granted(environment, root), *_cgroup_limits(root)]
    default = Limit(max(_LEAST_DEFAULT, threads * _DEFAULT_PER_THREAD), "the default")
    return min([limit for limit in limits if 0 < limit.size < machine.size] or [default, machine])


def _granted(environment: Mapping[str, str], root: Path) -> Iterator[Limit]:
    """Slurm, Torque and LSF say what they grant. PBS Pro and Grid Engine do so only through cgroups."""
    for name, unit in (("SLURM_MEM_PER_NODE", _MEGABYTE), ("SLURM_MEM_PER_CPU", _MEGABYTE), ("PBS_RESC_MEM", 1)):
        if (value := environment.get(name, "")).isdecimal():
            cores = environment.get("SLURM_CPUS_ON_NODE", "")
            count = int(cores) if cores.isdecimal() else allowed_cores(environment, root)
            yield Limit(int(value) * unit * (count if name.endswith("CPU") else 1), name)
    if re.fullmatch("0x[0-9a-fA-F]+", value := environment.get("LSB_CG_MEMLIMIT", "")):
        yield Limit(int(value, 16), "LSB_CG_MEMLIMIT")


def _cgroup_limits(root: Path) -> Iterator[Limit]:
    for words in cgroup_files(root, "memory", ("memory.limit_in_bytes",), ("memory.max", "memory.high")):
        yield from (Limit(int(word), "the cgroup's limit") for word in words if word.isdecimal())


@cache
def _libc() -> ctypes.CDLL:
    return ctypes.CDLL(None)


def give_back_freed_memory() -> None:
    """glibc keeps what each thread has freed for that thread, so memory would grow with the number of threads."""
    if trim := getattr(_libc(), "malloc_trim", None):
        trim(0)


def first_guess(input_bytes: float) -> float:
    return _UNMEASURED + _PER_INPUT_BYTE * input_bytes


class Gate:
    """Says whether another unit of a batch fits beside those that are running.

    Each unit comes with a guess at its memory. The guesses are scaled by what the running units are seen to take: up
    at once, and down only when a unit has run from start to end.
    """

    def __init__(self, limit: int, kept: int) -> None:
        self._usable = _USABLE * limit - kept
        self._before = self._private()
        self._running = self._most_running = 0.0  # the sum of their guesses
        self._count = 0
        self._seen = 0.0  # the most bytes for each guessed byte
        self._proven = False

    def admits(self, guess: float) -> bool:
        """One unit always may run."""
        if not self._count:
            return True
        now, scale = self.observe(), _MARGIN * self._seen
        scale = scale if self._proven and self._before else max(scale, 1)
        return max(now, self._before + scale * self._running) + scale * guess <= self._usable

    def observe(self) -> int:
        now = self._private()
        if self._count:
            self._seen = max(self._seen, (now - self._before) / self._most_running)
        return now

    def enter(self, guess: float) -> None:
        self._running, self._count = self._running + guess, self._count + 1
        self._most_running = max(self._most_running, self._running)

    def leave(self, guess: float) -> None:
        self._running, self._count, self._proven = self._running - guess, self._count - 1, True

    @staticmethod
    def _private() -> int:
        now = resident()
        return now.private if now else 0
