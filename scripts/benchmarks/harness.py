"""What the benchmarks share: a cache of data, a stopwatch and tables."""

import fcntl
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from destruct.bench.aligners import Aligner
from destruct.bench.tables import format_table
from destruct.formats.fasta.reference import load_reference
from destruct.model.genome import Genome

DESTRUCT = (sys.executable, "-m", "destruct")


@dataclass(frozen=True)
class Usage:
    cpu: float = 0.0  # seconds of user and system time, children included
    wall: float = 0.0
    memory: float = 0.0  # peak resident megabytes of the largest process
    stolen: float = 0.0  # seconds that the host of a virtual machine kept from its cores meanwhile

    def __add__(self, later: "Usage") -> "Usage":
        memory = max(self.memory, later.memory)
        return Usage(self.cpu + later.cpu, self.wall + later.wall, memory, self.stolen + later.stolen)


# A child's peak memory starts at its parent's, so commands are started from a small process of their own.
_STOPWATCH = """
import os, sys
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ), 0)
open(sys.argv[1], "w").write(f"{usage.ru_utime + usage.ru_stime} {usage.ru_maxrss}")
sys.exit(status != 0)
"""


def _stolen_seconds() -> float:
    counters = Path("/proc/stat")
    return int(counters.read_text().split()[8]) / os.sysconf("SC_CLK_TCK") if counters.exists() else 0.0


def measure(command: Sequence[object], output: Path | None = None) -> Usage:
    """Run a command, with its standard output going to `output`. If it fails, stop and show what it said."""
    words = [str(word) for word in command]
    with tempfile.NamedTemporaryFile("r") as figures, open(output or os.devnull, "wb") as sink:
        began, stolen_before = time.perf_counter(), _stolen_seconds()
        stopwatch = [sys.executable, "-S", "-c", _STOPWATCH, figures.name]
        result = subprocess.run([*stopwatch, *words], stdout=sink, stderr=subprocess.PIPE, check=False)
        wall = time.perf_counter() - began
        if result.returncode:
            sys.exit(f"{' '.join(words)} failed:\n{result.stderr.decode(errors='replace')[-3000:]}")
        cpu, kilobytes = map(float, figures.read().split())
    return Usage(cpu, wall, kilobytes / 1024, _stolen_seconds() - stolen_before)


def cache_folder() -> Path:
    folder = Path(os.environ.get("DESTRUCT_BENCH_CACHE") or "build/benchmarks").resolve()
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def cached(name: str, build: Callable[[Path], object]) -> Path:
    """The cache's folder of this name. If there is none, `build` fills an empty one, which appears only when whole."""
    folder = cache_folder() / name
    if folder.exists():
        return folder
    folder.parent.mkdir(parents=True, exist_ok=True)
    with open(folder.with_name(f".{folder.name}.lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            print(f"Generating {folder}", file=sys.stderr)
            partial = folder.with_name(f".{folder.name}.partial")
            shutil.rmtree(partial, ignore_errors=True)
            partial.mkdir()
            build(partial)
            partial.rename(folder)
    return folder


def aligner_for(genome: Genome, name: str = "auto") -> Aligner:
    return Aligner(genome, cache_folder() / "indexes", name, int(os.environ.get("DESTRUCT_BENCH_THREADS") or 1))


@cache
def read_genome(fasta: Path) -> Genome:
    # The bases are mapped into memory, so they outlive their file.
    with tempfile.TemporaryDirectory(dir=cache_folder()) as folder:
        return load_reference(fasta, folder).genome


def human_genome() -> Genome:
    """Human chromosomes 20 and 21, from the FASTA file that the environment variable REFERENCE names."""
    if not os.environ.get("REFERENCE"):
        sys.exit("Set REFERENCE to a FASTA file of human chr20 and chr21; docs/benchmarks.md says how to get one.")
    return read_genome(Path(os.environ["REFERENCE"]))


def require(*programs: str) -> None:
    if missing := [program for program in programs if not shutil.which(program)]:
        sys.exit(f"This benchmark needs {', '.join(missing)} on PATH; docs/benchmarks.md lists the packages.")


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n\n{format_table(header, rows)}", flush=True)
