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
from destruct.runtime.options import CLUSTER_KINDS, ClusterOptions
from destruct.runtime.run import RunOptions, start_run
from tests.runtime.toy import COMMAND, ENVIRONMENT, expected_total, squares

batch = pytest.importorskip("destruct.runtime.batch")
dask = pytest.importorskip("dask")
dask_jobqueue = pytest.importorskip("dask_jobqueue")
distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")
cluster = pytest.importorskip("destruct.runtime.cluster")

LOOPBACK = {
    f"jobqueue.{kind}.{key}": value
    for kind in CLUSTER_KINDS
    for key, value in (("scheduler-options", {"host": "127.0.0.1"}), ("worker-extra-args", ["--host", "127.0.0.1"]))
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
    """Stand-ins for sbatch, squeue and scancel, whose job numbers are those of process groups."""

    def install(name, script):
        (tmp_path / name).write_text(f"#!{sys.executable}\nimport os, subprocess, sys\n{script}\n")
        (tmp_path / name).chmod(0o755)

    start = "['bash', '-c', open(sys.argv[1]).read()], stdout=-3, stderr=-3, start_new_session=True"
    install("sbatch", f"print(subprocess.Popen({start}).pid)")
    install("scancel", "os.killpg(int(sys.argv[1]), 9)")
    install("squeue", "print('RUNNING None')")
    monkeypatch.setattr(cluster, "_SECONDS_BETWEEN_CHECKS", 0.05)
    monkeypatch.setattr(batch, "_FIRST_PAUSE", 0.05)
    monkeypatch.setattr(batch, "_LONGEST_PAUSE", 0.5)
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


def failure(source, kind="slurm", jobs=1):
    options = RunOptions(source.parent / "out", cluster=ClusterOptions(kind, jobs=jobs, cores=1))
    with pytest.raises(DestructError) as raised, start_run(options) as run:
        run.step(squares, source, 0)
    return str(raised.value)


@pytest.mark.parametrize(("kind", "program"), [("slurm", "sbatch"), ("sge", "qsub"), ("lsf", "bsub")])
def test_a_refused_job_is_explained(source, slurm, kind, program):
    slurm(program, "sys.exit('invalid queue specified')")
    with dask.config.set({"jobqueue.lsf.use-stdin": True}):
        message = failure(source, kind)
    assert f"{program} refused" in message and "invalid queue" in message


def test_jobs_that_are_cancelled_while_queued_end_the_wait(source, slurm, monkeypatch):
    monkeypatch.setattr(cluster, "_SECONDS_WITHOUT_WORKERS", 0)  # which must not apply to a job in the queue
    asked = source.parent / "asked"
    slurm("sbatch", "print(os.getpid())")
    slurm("scancel", "pass")
    slurm("sacct", "print('CANCELLED by 1000|0:0')")
    pending = (
        f"open('{asked}', 'a').write('.'); os.path.getsize('{asked}') > 6 and sys.exit('Invalid job id specified')"
    )
    slurm("squeue", f"{pending}; print('PENDING Priority')")
    message = failure(source, jobs=2)
    assert "No worker job is left" in message and message.count("CANCELLED by 1000") == 2


def test_a_job_that_is_killed_while_running_is_explained_and_the_run_resumes(source, slurm):
    killed = source.parent / "killed"
    slurm("squeue", f"print('OUT_OF_MEMORY OutOfMemory' if os.path.exists('{killed}') else 'RUNNING None')")
    options = RunOptions(source.parent / "out", cluster=ClusterOptions("slurm", jobs=1, cores=1))
    with pytest.raises(DestructError, match=r"(?s)OUT_OF_MEMORY.*log ends.*--cluster-memory"):  # noqa: SIM117
        with start_run(options) as run:
            run.step(squares, source, 0)
            os.killpg(int(run._executor._jobs._submitted[0]), signal.SIGKILL)
            killed.touch()
            run.step(squares, source, 2)
    with start_run(RunOptions(options.output)) as run, run.stage("again"):
        run.map(squares, [(source, 0), (source, 2)])
    assert run.stages[0]["resumed_units"] == 1


@pytest.mark.parametrize(
    ("squeue", "told"),
    [("print('RUNNING None')", "cannot reach tls://127.0.0.1"), ("sys.exit('Unable to contact')", "Unable to contact")],
)
def test_a_job_that_never_connects_is_given_up(source, slurm, monkeypatch, squeue, told):
    monkeypatch.setattr(cluster, "_SECONDS_WITHOUT_WORKERS", 0.2)
    slurm("sbatch", "print(7)")
    slurm("scancel", "pass")
    slurm("squeue", squeue)
    assert told in failure(source)


@pytest.mark.parametrize(
    ("kind", "directives"),
    [
        ("slurm", ["#SBATCH -p short", "--cpus-per-task=3", "--mem=8G", "-t 02:30:00"]),
        ("sge", ["#$ -q short", "-pe smp 3", "mem_free=2731M", "#$ -S /bin/bash", "h_rt=02:30:00"]),
        ("pbs", ["#PBS -q short", "ncpus=3", "mem=8192MB", "walltime=02:30:00"]),
        ("lsf", ["#BSUB -q short", "-n 3", "-W 02:30\n"]),
    ],
)
def test_job_scripts_ask_for_what_was_given(tmp_path, monkeypatch, kind, directives):
    monkeypatch.setattr(batch, "reachable_address", lambda: "127.0.0.1")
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
