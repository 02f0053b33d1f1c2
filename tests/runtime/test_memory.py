import json
import os
import threading

import pytest

from destruct.runtime import memory
from destruct.runtime.memory import Gate, Resident, allowed_memory, parse_size
from destruct.runtime.run import RunOptions, start_run
from tests.runtime.test_run import toy

GIB = 1 << 30
V1 = {"proc/self/cgroup": "3:memory:/job\n2:cpu:/x\n"}
V2 = {"proc/self/cgroup": "0::/slurm/job\n", "sys/fs/cgroup/slurm/job/memory.max": "max\n"}


@pytest.mark.parametrize(
    ("threads", "environment", "files", "size"),
    [
        (1, {}, {}, 8e9),
        (16, {}, V2, 16e9),
        (128, {}, {}, 64 * GIB),
        (1, {"SLURM_MEM_PER_NODE": "32768"}, {}, 32 * GIB),
        (1, {"SLURM_MEM_PER_NODE": "0"}, {}, 8e9),
        (1, {"SLURM_MEM_PER_CPU": "1024", "SLURM_CPUS_ON_NODE": "6"}, {}, 6 * GIB),
        (1, {"LSB_CG_MEMLIMIT": "0x80000000"}, {}, 2 * GIB),
        (1, {"SLURM_MEM_PER_NODE": "32768"}, {**V2, "sys/fs/cgroup/slurm/memory.max": f"{5 * GIB}\n"}, 5 * GIB),
        (1, {}, {**V1, "sys/fs/cgroup/memory/job/memory.limit_in_bytes": f"{3 * GIB}\n"}, 3 * GIB),
        (1, {}, {**V1, "sys/fs/cgroup/memory/job/memory.limit_in_bytes": "9223372036854771712\n"}, 8e9),
    ],
)
def test_the_tightest_limit_holds(tmp_path, monkeypatch, threads, environment, files, size):
    monkeypatch.setattr(os, "sysconf", {"SC_PHYS_PAGES": 64, "SC_PAGE_SIZE": GIB}.get)
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert allowed_memory(threads, environment, tmp_path).size == size


def test_sizes_are_read_as_schedulers_read_them():
    assert list(map(parse_size, ["8GB", "8g", "1.5 GiB", "500MB"])) == [8e9, 8 * GIB, 1.5 * GIB, 5e8]


@pytest.mark.parametrize("size", ["8", "lots", "0GB", "-1G"])
def test_a_size_that_makes_no_sense_is_a_usage_error(tmp_path, size):
    failed = toy(tmp_path / "source", "--max-memory", size)
    assert failed.returncode == 2 and "--max-memory" in failed.stderr


def filled(gate, guess):
    count = 0
    while count < 100 and gate.admits(guess):
        gate.enter(guess)
        count += 1
    return count


def test_guesses_are_corrected_by_what_units_take(monkeypatch):
    private = [1000]
    monkeypatch.setattr(memory, "resident", lambda: Resident(private[0], 0))
    gate = Gate(limit=10_000, kept=3500)
    assert filled(gate, 1000) == 4
    private[0] += 4 * 200
    gate.observe()
    assert filled(gate, 1000) == 0  # they may yet grow
    gate.leave(1000)
    assert filled(gate, 1000) == 13 - 3

    private[0] = 1000
    gate = Gate(limit=10_000, kept=3500)
    gate.enter(100)
    private[0] += 1500
    assert filled(gate, 100) == 0


meeting = threading.Barrier(3)


def meets_two_others(number):
    try:
        meeting.wait(0.3 if number < 0 else 60)
    except threading.BrokenBarrierError:
        return False
    return True


def test_a_small_limit_runs_one_unit_at_a_time_and_a_large_one_all(tmp_path):
    for limit, sign in ((100 * GIB, 1), (1, -1)):
        with start_run(RunOptions(tmp_path, threads=3, max_memory=limit)) as run, run.stage("meet"):
            met = [each.load() for each in run.map(meets_two_others, [(sign * number,) for number in (1, 2, 3)])]
        assert met == [limit > 1] * 3
    assert "some threads waited" in (tmp_path / "destruct.log").read_text()
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["max_memory_bytes"] == 1
    assert summary["peak_private_memory_bytes"] > 1e7 and summary["peak_mapped_memory_bytes"] > 1e6
