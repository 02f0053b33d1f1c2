"""How many cores this job may use, which on a shared node is fewer than the node has."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

# Slurm (twice), Grid Engine, PBS Pro, Torque and LSF. The first that is set counts.
_SCHEDULER_VARIABLES = (
    "SLURM_CPUS_PER_TASK",
    "SLURM_CPUS_ON_NODE",
    "NSLOTS",
    "NCPUS",
    "PBS_NUM_PPN",
    "LSB_DJOB_NUMPROC",
)

_MATHS_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def allowed_cores(environment: Mapping[str, str] = os.environ, root: Path = Path("/")) -> int:
    """The least of the CPU affinity, the cgroup quotas and the batch system's grant."""
    affinity = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    grants = [environment.get(name, "") for name in _SCHEDULER_VARIABLES]
    granted = [int(value) for value in grants if value.isdecimal() and int(value) > 0]
    return min([affinity, *granted[:1], *_cgroup_quotas(root)])


def single_threaded_maths() -> dict[str, str]:
    """Environment that stops BLAS from starting a spinning thread for each of the node's cores on import."""
    return dict.fromkeys(_MATHS_THREAD_VARIABLES, "1")


def cgroup_files(
    root: Path, controller: str, version_1: Sequence[str], version_2: Sequence[str]
) -> Iterator[list[str]]:
    """The words in some files of this process's cgroup, and of each above it."""
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, name = line.split(":", 2)
        if controllers and controller not in controllers.split(","):
            continue
        group, files = Path(name.lstrip("/")), version_1 if controllers else version_2
        for level in (group, *group.parents):
            yield " ".join(_read(root / "sys/fs/cgroup" / controllers / level / file) for file in files).split()


def _cgroup_quotas(root: Path) -> Iterator[int]:
    for words in cgroup_files(root, "cpu", ("cpu.cfs_quota_us", "cpu.cfs_period_us"), ("cpu.max",)):
        if len(words) == 2 and all(word.isdecimal() and int(word) > 0 for word in words):
            yield math.ceil(int(words[0]) / int(words[1]))


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
