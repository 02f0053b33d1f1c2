import os

import pytest

from destruct.runtime.cores import allowed_cores

V1 = {
    "proc/self/cgroup": "3:memory:/x\n2:cpu,cpuacct:/job\n",
    "sys/fs/cgroup/cpu,cpuacct/job/cpu.cfs_period_us": "100\n",
}
V2 = {"proc/self/cgroup": "0::/slurm/job\n", "sys/fs/cgroup/slurm/job/cpu.max": "max 100000\n"}


@pytest.mark.parametrize(
    ("environment", "files", "cores"),
    [
        ({}, {}, 64),
        ({"SLURM_CPUS_PER_TASK": "8", "SLURM_CPUS_ON_NODE": "4"}, {}, 8),
        ({"NSLOTS": "6"}, {}, 6),
        ({"LSB_DJOB_NUMPROC": "128", "NCPUS": "x"}, {}, 64),
        ({}, V2, 64),
        ({"NCPUS": "8"}, {**V2, "sys/fs/cgroup/slurm/cpu.max": "250000 100000\n"}, 3),
        ({}, {**V2, "sys/fs/cgroup/cpu.max": "50000 100000\n"}, 1),
        ({}, {**V1, "sys/fs/cgroup/cpu,cpuacct/job/cpu.cfs_quota_us": "-1\n"}, 64),
        ({}, {**V1, "sys/fs/cgroup/cpu,cpuacct/job/cpu.cfs_quota_us": "400\n"}, 4),
    ],
)
def test_the_tightest_limit_holds(tmp_path, monkeypatch, environment, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert allowed_cores(environment, tmp_path) == cores
