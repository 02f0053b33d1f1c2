"""Dask workers as jobs of a batch system, with TLS between all parts and no web server."""

import shlex
import shutil
import socket
import sys
from pathlib import Path
from typing import Any

import dask
import distributed
from dask.utils import parse_bytes
from distributed.deploy.spec import ProcessInterface

from destruct.errors import DestructError
from destruct.runtime.cores import single_threaded_maths
from destruct.runtime.options import ClusterOptions
from destruct.runtime.progress import log
from destruct.runtime.signals import handlers_kept

with handlers_kept():  # its import makes Ctrl-C exit with status 0
    import dask_jobqueue

_LOG_LINES_SHOWN = 5


class Scheduler(distributed.Scheduler):
    def start_http_server(self, *_: Any, **__: Any) -> None:
        """Even without its dashboard, Dask would serve logs and task names to anyone, unencrypted."""


class Worker(distributed.Worker):
    start_http_server = Scheduler.start_http_server


class BatchJobs:
    """A scheduler in this process, and the jobs that connect to it."""

    def __init__(self, options: ClusterOptions, work: Path) -> None:
        self._options = options
        self._folder = work / "cluster"
        shutil.rmtree(self._folder, ignore_errors=True)
        self._folder.mkdir(0o700)
        kind = getattr(dask_jobqueue, f"{options.kind.upper()}Cluster")
        self._program = kind.job_cls.submit_command
        if shutil.which(self._program) is None:
            raise DestructError(f"--cluster {options.kind} needs {self._program}. Run where jobs can be submitted.")
        self._refusals: list[str] = []
        job = _job_class(kind.job_cls, self._refusals)
        try:
            self.cluster = kind(job_cls=job, n_workers=options.jobs, **cluster_arguments(options, self._folder))
        except (OSError, ValueError, RuntimeError) as error:
            self._forget_credentials()
            raise DestructError(f"The Dask scheduler cannot start: {error.__cause__ or error}") from None
        log.info("Submitting %d worker jobs with %s; their logs go in %s", options.jobs, self._program, self._folder)

    def check(self) -> None:
        """A limit on queued jobs may refuse some, and the run goes on with the rest."""
        if len(self._refusals) >= self._options.jobs:
            raise DestructError(
                f"{self._program} refused the worker jobs. Check the --cluster options.\n{self._refusals[0]}"
            )
        for reason in self._refusals:
            log.warning("%s refused a worker job: %s", self._program, reason)

    def queued(self) -> bool:
        """Whether any job has yet to start."""
        return len(list(self._folder.glob("worker-*.log"))) + len(self._refusals) < self._options.jobs

    def last_words(self) -> str:
        newest = max(self._folder.glob("worker-*.log"), key=lambda path: path.stat().st_mtime, default=None)
        lines = newest.read_text(errors="replace").splitlines()[-_LOG_LINES_SHOWN:] if newest else []
        return "\n".join(["The last job's log ends:", *lines, "Check --cluster-walltime and --cluster-memory"])

    def close(self) -> None:
        try:
            self.cluster.close()
        finally:
            self._forget_credentials()

    def _forget_credentials(self) -> None:
        for path in self._folder.glob("*.pem"):
            path.unlink()


def _job_class(base: Any, refusals: list[str]) -> Any:
    class Job(base):
        def __init__(self, *args: Any, **kwargs: Any) -> None:
            super().__init__(*args, **{**kwargs, "security": None})  # `cluster_arguments` gives the files, quoted

        async def start(self) -> None:
            try:
                await super().start()
            except (RuntimeError, ValueError) as error:  # Dask would only log it, and wait for ever
                refusals.append(str(error).rpartition("stderr:")[2].strip())
                await ProcessInterface.start(self)

    return Job


def cluster_arguments(options: ClusterOptions, folder: Path) -> dict[str, Any]:
    """For dask-jobqueue. What is not set here comes from the user's own jobqueue.yaml.

    It pastes its arguments into a shell script as they are, so each is quoted here.
    """

    def configured(key: str) -> Any:
        return dask.config.get(f"jobqueue.{options.kind}.{key}", None)

    security = _throw_away_credentials(folder)
    worker = [
        *("--tls-ca-file", security.tls_ca_file, "--tls-cert", security.tls_worker_cert),
        *("--tls-key", security.tls_worker_key, "--no-dashboard", "--worker-class", f"{__name__}.Worker"),
        *("--memory-limit", "0"),  # Dask counts mapped files as memory, and would pause a worker for good
    ]
    prologue = [
        f'exec >>{shlex.quote(str(folder))}/"worker-$(hostname)-$$.log" 2>&1',
        *(f"export {name}={value}" for name, value in single_threaded_maths().items()),
    ]
    scheduler = dict(configured("scheduler-options") or {})
    if not (configured("interface") or {"host", "interface"} & scheduler.keys()):
        scheduler["host"] = socket.gethostname()
    arguments = {
        "job_name": "destruct-worker",
        "cores": options.cores,
        "processes": 1,
        "memory": options.memory,
        "queue": options.queue,
        "walltime": options.walltime.rpartition(":")[0] if options.kind == "lsf" else options.walltime,
        "python": shlex.quote(sys.executable),
        "log_directory": str(folder) if shlex.quote(str(folder)) == str(folder) and "%" not in str(folder) else None,
        "job_script_prologue": [*prologue, *(configured("job-script-prologue") or [])],
        "worker_extra_args": [*map(shlex.quote, worker), *(configured("worker-extra-args") or [])],
        "security": security,
        "protocol": "tls://",
        "scheduler_cls": Scheduler,
        "scheduler_options": {**scheduler, "dashboard": False, "dashboard_address": None},
        "silence_logs": False,
    }
    if options.kind == "sge":  # Grid Engine's names for cores and memory vary by site; these are the commonest
        megabytes = parse_bytes(options.memory) >> 20
        arguments["resource_spec"] = configured("resource-spec") or f"mem_free={megabytes}M"
        arguments["job_extra_directives"] = configured("job-extra-directives") or [f"-pe smp {options.cores}"]
    return arguments


def _throw_away_credentials(folder: Path) -> Any:
    made = distributed.Security.temporary()
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    for path, text in ((certificate, made.tls_worker_cert), (key, made.tls_worker_key)):
        path.touch(0o600)
        path.write_text(text)
    files = {
        f"tls_{role}_{part}": str(path)
        for role in ("client", "scheduler", "worker")
        for part, path in (("cert", certificate), ("key", key))
    }
    return distributed.Security(require_encryption=True, tls_ca_file=str(certificate), **files)
