"""Dask workers as jobs of a batch system, with TLS between all parts and no web server."""

import shlex
import shutil
import sys
import time
from pathlib import Path
from typing import Any

import dask
import distributed
from dask.utils import parse_bytes
from distributed.deploy.spec import ProcessInterface

from destruct.errors import DestructError
from destruct.runtime.address import reachable_address
from destruct.runtime.cores import single_threaded_maths
from destruct.runtime.job_states import JobState, job_state
from destruct.runtime.options import ClusterOptions
from destruct.runtime.progress import log
from destruct.runtime.signals import handlers_kept

with handlers_kept():  # its import makes Ctrl-C exit with status 0
    import dask_jobqueue

_LOG_LINES_SHOWN = 5
_FIRST_PAUSE, _LONGEST_PAUSE = 2.0, 60.0  # seconds between questions to the batch system, which others share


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
        self._submitted: list[str] = []
        self._states: dict[str, JobState] = {}
        self._ended: set[str] = set()
        self._pause, self._ask_at = _FIRST_PAUSE, 0.0
        job = _job_class(kind.job_cls, self._submitted, self._refusals)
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

    def are_coming(self) -> bool:
        """Whether any job has yet to start. Call it while there are no workers; it fails once none can come."""
        if time.monotonic() >= self._ask_at:
            self._ask()
            self._ask_at, self._pause = time.monotonic() + self._pause, min(2 * self._pause, _LONGEST_PAUSE)
        if len(self._ended) + len(self._refusals) >= self._options.jobs:
            raise DestructError(
                f"No worker job is left. {self.last_words()}, and run the same command again to resume."
            )
        unsubmitted = self._options.jobs - len(self._states) - len(self._refusals)
        return unsubmitted > 0 or any(
            state.phase in ("queued", "ended") for job, state in self._states.items() if job not in self._ended
        )

    def _ask(self) -> None:
        """A job has ended if it is said to twice, since one that was just submitted may not be listed yet."""
        for job in [job for job in self._submitted if job not in self._ended]:
            before, now = self._states.get(job), job_state(self._options.kind, job)
            if before and before.phase == now.phase == "ended":
                self._ended.add(job)
                continue
            if now != before:
                log.info("Worker job %s: %s", job, now.reason)
            if now.phase == "ended":
                self._pause = _FIRST_PAUSE
            self._states[job] = now

    def last_words(self) -> str:
        lines = ["The batch system says:", *(f"  job {job}: {state.reason}" for job, state in self._states.items())]
        logs = [path for path in self._folder.iterdir() if path.suffix != ".pem" and path.stat().st_size]
        if newest := max(logs, key=lambda path: path.stat().st_mtime, default=None):
            ending = newest.read_text(errors="replace").splitlines()[-_LOG_LINES_SHOWN:]
            lines += ["The last job's log ends:", *(f"  {line}" for line in ending)]
        if any(state.phase == "running" for state in self._states.values()):
            advice = f"If the nodes cannot reach {self.cluster.scheduler_address}, set `interface` in jobqueue.yaml"
        else:
            advice = "Check --cluster-queue, --cluster-walltime and --cluster-memory"
        return "\n".join([*lines, advice])

    def close(self) -> None:
        try:
            self.cluster.close()
        finally:
            self._forget_credentials()

    def _forget_credentials(self) -> None:
        for path in self._folder.glob("*.pem"):
            path.unlink()


def _job_class(base: Any, submitted: list[str], refusals: list[str]) -> Any:
    class Job(base):
        def __init__(self, *args: Any, **kwargs: Any) -> None:
            super().__init__(*args, **{**kwargs, "security": None})  # `cluster_arguments` gives the files, quoted

        async def start(self) -> None:
            try:
                await super().start()
            except (RuntimeError, ValueError) as error:  # Dask would only log it, and wait for ever
                refusals.append(str(error).rpartition("stderr:")[2].strip())
                await ProcessInterface.start(self)
            else:
                submitted.append(self.job_id)

        async def _submit_job(self, script: str) -> str:
            if not getattr(self, "use_stdin", False):
                return str(await super()._submit_job(script))
            # As for LSF in dask-jobqueue, which throws away the reason for a refusal.
            return str(await self._call([f"{self.submit_command} < {shlex.quote(script)}"], shell=True))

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
        scheduler["host"] = reachable_address()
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
        megabytes = -(-parse_bytes(options.memory) // (options.cores << 20))  # it grants this for each slot
        directives = list(configured("job-extra-directives") or [f"-pe smp {options.cores}"])
        if not any("-S" in directive.split() for directive in directives):
            directives.append("-S /bin/bash")  # it ignores the script's first line, and often runs csh
        arguments["resource_spec"] = configured("resource-spec") or f"mem_free={megabytes}M"
        arguments["job_extra_directives"] = directives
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
