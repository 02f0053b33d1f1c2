"""One run of a command: its folders, its stages and its units of work."""

import contextlib
import errno
import importlib.util
import os
import shlex
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from destruct import __version__
from destruct.errors import DestructError
from destruct.rules import Account
from destruct.runtime import output
from destruct.runtime.cores import allowed_cores
from destruct.runtime.digest import Digester
from destruct.runtime.files import folder_size, locked, make_writable_folder
from destruct.runtime.options import RunOptions
from destruct.runtime.progress import Reporter, log
from destruct.runtime.signals import Signals
from destruct.runtime.stored import Stored
from destruct.runtime.summary import versions, write_summary
from destruct.runtime.units import Executor, Task, Threads, peak_memory
from destruct.runtime.usage import Meter, cpu_seconds
from destruct.runtime.work import RESULTS, held_work_folder, work_folder
from destruct.settings.all import describe_settings

__all__ = ["Run", "RunOptions", "Stored", "start_run"]

T = TypeVar("T")

_CLUSTER_MODULES = ("distributed", "dask_jobqueue", "cryptography")
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Run:
    """What `start_run` gives. Use it from the thread that started it; units do not see it."""

    def __init__(self, options: RunOptions, staging: Path, work: Path, reporter: Reporter, signals: Signals) -> None:
        self.options = options
        self.staging = staging  # write outputs here; they are published together if the run succeeds
        self.work = work  # scratch that workers share; it may hold what a killed run left
        self.threads = options.threads or allowed_cores()
        self.summary: dict[str, Any] = {"settings": {}}  # further entries for summary.json
        self.stages: list[dict[str, Any]] = []  # those that have ended, as in summary.json
        self._reporter, self._signals = reporter, signals
        self._began = time.monotonic()
        self._worker_cpu_seconds = 0.0
        self._open_stages: list[tuple[str, Meter]] = []
        self._earlier = set(os.listdir(work / RESULTS))
        self._finished: set[str] = set()
        self._local = Threads(self.threads)
        self._executor: Executor | None = None
        self._resuming = False

    @property
    def warnings(self) -> list[str]:
        return self._reporter.warnings

    def record_settings(self, *sections: object) -> None:
        """Put settings dataclasses in the summary, under the names that `--config` knows them by."""
        self.summary["settings"].update(describe_settings(*sections))

    def count_rules(self, stage: str, counts: Mapping[str, int]) -> None:
        """Add to the summary how often some of a stage's rules applied, by their names."""
        totals = self.summary.setdefault("rules", {}).setdefault(stage, {})
        for name, count in counts.items():
            totals[name] = totals.get(name, 0) + int(count)

    def record_account(self, account: Account) -> None:
        """Count a step's rules, and put in the summary what went in and came out."""
        stage, subject, entered, removed, left = account
        self.count_rules(stage, removed)
        entry = {"stage": stage, "of": subject, "in": int(entered), "removed": dict(removed), "out": int(left)}
        self.summary.setdefault("accounts", []).append(entry)

    @contextlib.contextmanager
    def stage(self, name: str) -> Iterator[dict[str, Any]]:
        """Time and log a stage. What is put in the dictionary goes in the log and the summary."""
        counts: dict[str, Any] = {}
        log.debug("%s: started", name)
        with Meter() as meter:
            self._open_stages.append((name, meter))
            try:
                yield counts
            finally:
                self._open_stages.pop()
            figures = meter.figures()
        self.stages.append({"name": name, "counts": counts, **figures, "scratch_bytes": folder_size(self.work)})
        told = [f"{count:,} {key.replace('_', ' ')}" for key, count in counts.items() if hasattr(count, "__index__")]
        resumed = f", {meter.resumed_units:,} of {meter.units:,} units resumed" if meter.resumed_units else ""
        log.info("%s: %s (%.1f s%s)", name, ", ".join(told) or "done", figures["wall_seconds"], resumed)

    def step(self, function: Callable[..., T], *arguments: Any) -> Stored[T]:
        return self.map(function, [arguments])[0]

    def map(self, function: Callable[..., T], argument_lists: Iterable[tuple[Any, ...]]) -> list[Stored[T]]:
        """Call a top-level function on each tuple of arguments, in parallel, unless its result is already stored.

        The value must follow from the arguments alone, which the function must not change.
        """
        digester, folder = Digester(self.work, self.options.inputs), self.work / RESULTS
        tasks = [Task(function, each, Stored(digester.key(function, each), folder)) for each in argument_lists]
        distinct = {task.result.key: task for task in tasks if task.result.key not in self._finished}
        pending = [task for task in distinct.values() if not self._resume(task.result)]
        for _, meter in self._open_stages:
            meter.units += len(distinct)
            meter.resumed_units += len(distinct) - len(pending)
        if pending:
            self._perform(pending, len(distinct))
        self._finished.update(distinct)
        return [task.result for task in tasks]

    def meanwhile(self, function: Callable[..., T], *arguments: Any) -> Callable[[], T]:
        """Let a thread of this machine start on a function. Call the result, once, for its value; it is not stored."""
        return self._local.meanwhile(function, *arguments)

    def _resume(self, result: Stored[Any]) -> bool:
        warnings = result.warnings() if result.key in self._earlier else None
        if warnings is None:
            return False
        if not self._resuming:
            self._resuming = True
            log.info("Resuming from the work that an earlier run left in %s", self.work)
        for text in warnings:
            log.warning("%s", text)
        return True

    def _perform(self, tasks: list[Task], total: int) -> None:
        executor = self._executor = self._executor or self._start_executor()
        label = self._open_stages[-1][0] if self._open_stages else self.options.command
        with self._reporter.counting(label, total - len(tasks), total) as advance:
            for receipt in executor.run(tasks):
                self._signals.check()
                advance()
                if executor.remote:
                    self._worker_cpu_seconds += receipt.cpu_seconds
                    for _, meter in self._open_stages:
                        meter.add_worker(receipt)
                    for level, text in receipt.messages:
                        log.log(level, "%s", text)

    def _start_executor(self) -> Executor:
        if not (self.options.scheduler or self.options.cluster):
            return self._local
        from destruct.runtime.cluster import Cluster

        return Cluster(self.options, self.work)

    def _stop_executor(self) -> None:
        if self._executor is not None and self._executor.remote:
            self._executor.close()
        self._local.close()

    def _write_summary(self) -> None:
        head = {"command": self.options.command, "versions": versions(), "inputs": self.options.inputs}
        usage = {
            "threads": self.threads,
            "wall_seconds": round(time.monotonic() - self._began, 3),
            "cpu_seconds": round(cpu_seconds() + self._worker_cpu_seconds, 3),
            "peak_memory_bytes": peak_memory(),
        }
        tail = {"stages": self.stages, **usage, "warnings": self.warnings}
        write_summary(self.staging / output.SUMMARY, {**head, **self.summary, **tail})


@contextlib.contextmanager
def start_run(options: RunOptions) -> Iterator[Run]:
    """Hold the output and work folders for one run, and publish its staged files if the block succeeds."""
    folder = options.output.absolute()
    on_cluster = bool(options.scheduler or options.cluster)
    if on_cluster and not all(map(importlib.util.find_spec, _CLUSTER_MODULES)):
        raise DestructError(
            "Running on a cluster needs Dask. In destruct's source folder, run: pip install '.[cluster]'"
        )
    with contextlib.ExitStack() as stack:
        stack.enter_context(_explaining_full_disk(options))
        signals = stack.enter_context(Signals())
        make_writable_folder(options.output, "-o")
        stack.enter_context(locked(options.output))
        staging = output.prepare_staging(folder, options.command, options.inputs)
        stack.callback(output.discard_staging, folder)
        reporter = stack.enter_context(Reporter(folder / output.LOG, options.quiet))
        stack.enter_context(_logging_the_end())
        run = Run(options, staging, stack.enter_context(held_work_folder(options)), reporter, signals)
        log.debug("Command: %s", shlex.join(sys.argv))
        threads = f"{run.threads} thread{'s' * (run.threads != 1)}"
        log.info("destruct %s %s, %s", __version__, options.command, "on a cluster" if on_cluster else threads)
        try:
            yield run
        finally:
            run._stop_executor()
        run._write_summary()
        with signals.deferred():
            output.publish(folder, options.command, options.inputs)


@contextlib.contextmanager
def _logging_the_end() -> Iterator[None]:
    """For the log file only: the caller tells the user."""
    try:
        yield
    except BaseException as error:
        expected = isinstance(error, DestructError | KeyboardInterrupt)
        log.debug("Ended without results: %s", str(error) or type(error).__name__, exc_info=not expected)
        raise
    log.debug("Finished")


@contextlib.contextmanager
def _explaining_full_disk(options: RunOptions) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        places = options.output if options.work_dir is None else f"{options.output} or {work_folder(options)}"
        remedy = "Free some space and run the same command again to resume, or choose a larger disk with --work-dir"
        raise DestructError(f"{places}: no room to write ({os.strerror(error.errno)}). {remedy}.") from error
