"""Where and how a command runs. None of this changes its results."""

from dataclasses import dataclass
from pathlib import Path

CLUSTER_KINDS = ("slurm", "sge", "pbs", "lsf")


@dataclass(frozen=True)
class ClusterOptions:
    """Worker jobs to ask a batch system for."""

    kind: str  # one of CLUSTER_KINDS
    jobs: int = 4
    cores: int = 4  # in each job
    memory: str = "16GB"  # for each job
    walltime: str = "04:00:00"
    queue: str | None = None


@dataclass(frozen=True)
class RunOptions:
    output: Path
    command: str = "call"  # an output folder holds the results of one command
    inputs: tuple[Path, ...] = ()  # files that no output may replace
    threads: int | None = None  # None for all the cores that the job is allowed
    work_dir: Path | None = None
    keep_work: bool = False
    scheduler: str | None = None  # the address of a running Dask scheduler
    cluster: ClusterOptions | None = None
    quiet: bool = False  # only warnings go to stderr
    max_memory: int | None = None  # bytes; None for what the job is allowed
