"""Real Dask workers, on the loopback interface only."""

import json
import os
import shlex
import signal
import subprocess
import sys
import time

import pytest

from destruct.errors import DestructError
from destruct.runtime.options import ClusterOptions
from destruct.runtime.run import RunOptions, start_run
from tests.runtime.toy import COMMAND, ENVIRONMENT, expected_total, squares

batch = pytest.importorskip("destruct.runtime.batch")
dask = pytest.importorskip("dask")
dask_jobqueue = pytest.importorskip("dask_jobqueue")
distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")
cluster = pytest.importorskip("destruct.runtime.cluster")

LOOPBACK = {
    "jobqueue.slurm.scheduler-options": {"host": "127.0.0.1"},
    "jobqueue.slurm.worker-extra-args": ["--host", "127.0.0.1"],
}


@pytest.fixture
def source(tmp_path):
    (tmp_path / "source").write_text("1000")
    return tmp_path / "source"


@pytest.fixture
def scheduler():
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard": False}
    with distributed.SpecCluster(scheduler={"cls": batch.Scheduler, "options": options}) as running:
        yield running


@pytest.fixture
def workers(scheduler):
    words = ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
    words += ["--worker-class", "destruct.runtime.batch.Worker"]
    command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address, *words]
    started = [subprocess.Popen(command, env=ENVIRONMENT, stderr=subprocess.DEVNULL) for _ in range(2)]
    yield started
    for worker in started:
        worker.kill()
        worker.wait()


def test_a_run_outlives_a_killed_worker_and_reports_bad_input(source, scheduler, workers):
    def toy():
        command = [*COMMAND, source.name, "-o", "out", "--scheduler", scheduler.scheduler_address]
        return subprocess.run(command, cwd=source.parent, env=ENVIRONMENT, capture_output=True, text=True, timeout=300)

    (source.parent / "SIGKILL-3").touch()
    done = toy()
    assert done.returncode == 0, done.stderr
    assert {worker.poll() for worker in workers} == {None, -signal.SIGKILL}
    assert (source.parent / "out/calls.vcf.gz").read_text() == str(expected_total(1000))
    assert "Warning: unit 1 is odd" in (source.parent / "out/destruct.log").read_text()
    assert json.loads((source.parent / "out/summary.json").read_text())["stages"][0]["peak_worker_memory_bytes"] > 0
    source.write_text("bad")
    failed = toy()
    assert (failed.returncode, failed.stderr.splitlines()[-1]) == (1, f"Error: {source}: it is bad. Mend it.")


def test_a_cluster_without_workers_is_given_up(source, scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "_SECONDS_BETWEEN_CHECKS", 0.05)
    monkeypatch.setattr(cluster, "_SECONDS_WITHOUT_WORKERS", 0)
    options = RunOptions(source.parent / "out", scheduler=scheduler.scheduler_address)
    with pytest.raises(DestructError, match="no workers"), start_run(options) as run:
        run.step(squares, source, 0)


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    """Stand-ins for sbatch and scancel, whose job numbers are those of process groups."""

    def install(name, script):
        (tmp_path / name).write_text(f"#!{sys.executable}\nimport os, subprocess, sys\n{script}\n")
        (tmp_path / name).chmod(0o755)

    start = "['bash', '-c', open(sys.argv[1]).read()], stdout=-3, stderr=-3, start_new_session=True"
    install("sbatch", f"print(subprocess.Popen({start}).pid)")
    install("scancel", "os.killpg(int(sys.argv[1]), 9)")
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("PYTHONPATH", ENVIRONMENT["PYTHONPATH"])
    with dask.config.set(LOOPBACK):
        yield install


def test_submitted_workers_use_tls_and_serve_nothing_else(source, slurm):
    options = RunOptions(source.parent / "a b;$(é)'", keep_work=True, cluster=ClusterOptions("slurm", jobs=1, cores=1))
    with start_run(options) as run:
        assert run.step(squares, source, 2).load()[3] == 11
        scheduler = run._executor._jobs.cluster.scheduler
        [worker] = scheduler.workers.values()
        assert scheduler.address.startswith("tls://127.0.0.1:") and worker.address.startswith("tls://127.0.0.1:")
        for process, port in (
            (psutil.Process(), scheduler.port),
            (psutil.Process(worker.pid), worker.address.split(":")[2]),
        ):
            assert [each.laddr.port for each in process.net_connections() if each.status == "LISTEN"] == [int(port)]
        assert (run.work / "cluster/key.pem").stat().st_mode & 0o077 == 0
    assert not list(run.work.rglob("*.pem"))
    deadline = time.monotonic() + 30
    while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
        assert time.monotonic() < deadline
        time.sleep(0.1)


def test_a_refused_job_is_explained(source, slurm, monkeypatch):
    monkeypatch.setattr(cluster, "_SECONDS_BETWEEN_CHECKS", 0.05)
    slurm("sbatch", "sys.exit('invalid partition specified')")
    options = RunOptions(source.parent / "out", cluster=ClusterOptions("slurm", jobs=1))
    with pytest.raises(DestructError, match=r"(?s)sbatch refused.*invalid partition"), start_run(options) as run:
        run.step(squares, source, 0)


@pytest.mark.parametrize(
    ("kind", "directives"),
    [
        ("slurm", ["#SBATCH -p short", "--cpus-per-task=3", "--mem=8G", "-t 02:30:00"]),
        ("sge", ["#$ -q short", "-pe smp 3", "mem_free=8192M", "h_rt=02:30:00"]),
        ("pbs", ["#PBS -q short", "ncpus=3", "mem=8192MB", "walltime=02:30:00"]),
        ("lsf", ["#BSUB -q short", "-n 3", "-W 02:30\n"]),
    ],
)
def test_job_scripts_ask_for_what_was_given(tmp_path, kind, directives):
    job_kind = getattr(dask_jobqueue, f"{kind.upper()}Cluster").job_cls
    arguments = batch.cluster_arguments(ClusterOptions(kind, 2, 3, "8GiB", "02:30:00", "short"), tmp_path)
    for name in ("security", "scheduler_cls", "scheduler_options", "silence_logs"):
        del arguments[name]
    script = job_kind(
        "tls://127.0.0.1:1", name="w", **arguments, **({"use_stdin": True} if kind == "lsf" else {})
    ).job_script()
    assert [directive for directive in directives if directive not in script] == []
    assert shlex.split(script.splitlines()[-1]).count(str(tmp_path / "key.pem")) == 1


def test_loading_the_batch_systems_leaves_ctrl_c_a_failure():
    script = """
import signal
from destruct.runtime.signals import Signals
signal.signal(signal.SIGINT, signal.default_int_handler)
with Signals():
    import destruct.runtime.batch
    signal.raise_signal(signal.SIGINT)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode != 0
    assert "Stopped: SIGINT" in done.stderr
