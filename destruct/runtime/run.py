"""One run of a command: its folders, its stages and its units of work."""

import contextlib
import errno
import importlib.util
import os
import shlex
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from pathlib import Path
from typing import Any, TypeVar

from destruct import __version__
from destruct.errors import DestructError
from destruct.rules import Account
from destruct.runtime import output
from destruct.runtime.cores import allowed_cores
from destruct.runtime.digest import Digester
from destruct.runtime.files import folder_size, locked, make_writable_folder
from destruct.runtime.ledger import Ledger
from destruct.runtime.memory import Limit, allowed_memory, first_guess, size_text
from destruct.runtime.options import RunOptions
from destruct.runtime.progress import Reporter, log
from destruct.runtime.signals import Signals
from destruct.runtime.stored import Stored
from destruct.runtime.summary import versions, write_summary
from destruct.runtime.timeline import VARIABLE, Timed, Timeline
from destruct.runtime.units import Executor, Receipt, Task, Threads, peak_memory
from destruct.runtime.usage import Meter, cpu_seconds
from destruct.runtime.work import RESULTS, held_work_folder, require_room, work_folder
from destruct.settings.all import describe_settings

__all__ = ["Run", "RunOptions", "Stored", "start_run"]

T = TypeVar("T")

_CLUSTER_MODULES = ("distributed", "dask_jobqueue", "cryptography")
_PEAKS = ("peak_private_memory_bytes", "peak_mapped_memory_bytes", "peak_scratch_bytes")
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Run:
    """What `start_run` gives. Use it from the thread that started it; units do not see it."""

    def __init__(self, options: RunOptions, staging: Path, work: Path, reporter: Reporter, signals: Signals) -> None:
        self.options = options
        self.staging = staging  # write outputs here; they are published together if the run succeeds
        self.work = work  # scratch that workers share; it may hold what a killed run left
        self.threads = options.threads or allowed_cores()
        self.memory = Limit(options.max_memory, "--max-memory") if options.max_memory else allowed_memory(self.threads)
        self.summary: dict[str, Any] = {"settings": {}}  # further entries for summary.json
        self.stages: list[dict[str, Any]] = []  # those that have ended, as in summary.json
        self._reporter, self._signals = reporter, signals
        self._began = time.monotonic()
        self._worker_cpu_seconds = 0.0
        self._open_stages: list[tuple[str, Meter]] = []
        self._ledger, self._timeline = Ledger(work / RESULTS), Timeline()
        self._local = Threads(self.threads, self.memory.size)
        self._executor: Executor | None = None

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
        self.count_rules(account.stage, account.removed)
        entered = {"in": int(account.entered), "added": dict(account.added)}
        left = {"removed": dict(account.removed), "out": int(account.left)}
        self.summary.setdefault("accounts", []).append(
            {"stage": account.stage, "of": account.subject, **entered, **left}
        )

    @contextlib.contextmanager
    def stage(self, name: str) -> Iterator[dict[str, Any]]:
        """Time and log a stage. What is put in the dictionary goes in the log and the summary."""
        counts: dict[str, Any] = {}
        log.debug("%s: started", name)
        self._timeline.add_serial(self._label)
        self._ledger.restart_peak()
        with Meter() as meter:
            self._open_stages.append((name, meter))
            try:
                yield counts
            finally:
                self._timeline.add_serial(name)
                self._open_stages.pop()
            figures = meter.figures()
        size = folder_size(self.work)
        scratch = {"scratch_bytes": size, "peak_scratch_bytes": size + self._ledger.peak - self._ledger.total}
        self.stages.append({"name": name, "counts": counts, **figures, **scratch})
        told = [f"{count:,} {key.replace('_', ' ')}" for key, count in counts.items() if hasattr(count, "__index__")]
        resumed = f", {meter.resumed_units:,} of {meter.units:,} units resumed" if meter.resumed_units else ""
        log.info("%s: %s (%.1f s%s)", name, ", ".join(told) or "done", figures["wall_seconds"], resumed)
        if self._local.held_back:
            self._local.held_back = False
            log.info("%s: some threads waited, to keep within %s of memory", name, size_text(self.memory.size))

    def keep_in_memory(self, size: int) -> None:
        """Leave room under the memory limit for a mapped file that units read all over, such as the reference."""
        self._local.kept_memory += size
        if self._local.kept_memory > self.memory.size:
            told = size_text(self.memory.size), self.memory.source, size_text(self._local.kept_memory)
            log.warning("The memory limit is %s (%s), and the reference alone takes %s; the run may be slow", *told)

    def require_scratch(self, size: float) -> None:
        """Stop now unless the work folder can hold this many bytes of results, beside its other files."""
        size += folder_size(self.work) - folder_size(self.work / RESULTS)
        self.summary["expected_scratch_bytes"] = int(size)
        require_room(self.work, size)

    def step(self, function: Callable[..., T], *arguments: Any) -> Stored[T]:
        return self.map(function, [arguments])[0]

    def map(
        self,
        function: Callable[..., T],
        argument_lists: Iterable[tuple[Any, ...]],
        last_use: Iterable[Stored[Any]] = (),
        memory: float | None = None,
    ) -> list[Stored[T]]:
        """Call a top-level function on each tuple of arguments, in parallel, unless its result is already stored.

        The value must follow from the arguments alone, which the function must not change. Units start in order. Each
        result in `last_use` is released as soon as the units that have it among their arguments have ended. `memory`
        is the bytes that a unit takes, for one that takes far more than the results that it is given.
        """
        digester, ledger = Digester(self.work, self.options.inputs), self._ledger
        tasks = []
        for arguments in argument_lists:
            result = Stored[T](digester.key(function, arguments), ledger.folder)
            tasks.append(Task(function, arguments, result, digester.needs))
        distinct = {task.result.key: task for task in tasks if not ledger.is_finished(task.result.key)}
        pending = [task for task in distinct.values() if not ledger.resume(task)]
        for _, meter in self._open_stages:
            meter.units += len(distinct)
            meter.resumed_units += len(distinct) - len(pending)
        spent = set() if self.options.keep_work else {result.key for result in last_use}
        self._perform(pending, len(distinct), spent, memory)
        return [task.result for task in tasks]

    def release(self, results: Iterable[Stored[Any]]) -> None:
        """Free the scratch of results that no later step should need, unless the user is keeping the work.

        A resumed run still counts their units as done. One that is needed after all is made again.
        """
        if not self.options.keep_work:
            for result in results:
                self._ledger.release(result.key)

    @property
    def _label(self) -> str:
        return self._open_stages[-1][0] if self._open_stages else self.options.command

    def _perform(self, tasks: list[Task], total: int, spent: Set[str], memory: float | None = None) -> None:
        """`spent` are the keys of the results that these units are the last to use."""
        ledger, users = self._ledger, Counter(key for task in tasks for key in task.needs)
        if lacking := ledger.released_among(users):
            self._perform(lacking, len(lacking), frozenset())
        for key in spent - users.keys():
            ledger.release(key)
        if not tasks:
            return
        shares = {key: ledger.size_of(key) / count for key, count in users.items()}
        tasks = [
            task._replace(memory=memory or first_guess(sum(map(shares.__getitem__, task.needs)))) for task in tasks
        ]
        by_key, timed = {task.result.key: task for task in tasks}, {}
        self._timeline.add_serial(self._label)
        for receipt in self._receipts(tasks, total):
            ledger.finish(by_key[receipt.key], receipt.size)
            timed[receipt.key] = Timed(receipt.key, receipt.cpu_seconds, [*by_key[receipt.key].needs], receipt.shared)
            for key in by_key[receipt.key].needs & spent:
                users[key] -= 1
                if not users[key]:
                    ledger.release(key)
        self._timeline.add("batch", self._label, [timed[key] for key in by_key])

    def _receipts(self, tasks: list[Task], total: int) -> Iterator[Receipt]:
        executor = self._executor = self._executor or self._start_executor()
        with self._reporter.counting(self._label, total - len(tasks), total) as advance:
            for receipt in executor.run(tasks):
                self._signals.check()
                advance()
                if executor.remote:
                    self._worker_cpu_seconds += receipt.cpu_seconds
                    for _, meter in self._open_stages:
                        meter.add_worker(receipt)
                    for level, text in receipt.messages:
                        log.log(level, "%s", text)
                else:
                    self._timeline.account(receipt.cpu_seconds)
                yield receipt

    def _start_executor(self) -> Executor:
        if not (self.options.scheduler or self.options.cluster):
            return self._local
        from destruct.runtime.cluster import Cluster

        return Cluster(self.options, self.work)

    def _stop_executor(self) -> None:
        if self._executor is not None and self._executor.remote:
            self._executor.close()
        self._local.close()
        self._ledger.close()

    def _write_summary(self) -> None:
        head = {"command": self.options.command, "versions": versions(), "inputs": self.options.inputs}
        measured = {name for stage in self.stages for name in stage}
        usage = {
            "threads": self.threads,
            "wall_seconds": round(time.monotonic() - self._began, 3),
            "cpu_seconds": round(cpu_seconds() + self._worker_cpu_seconds, 3),
            "peak_memory_bytes": peak_memory(),
            **{name: max(each[name] for each in self.stages if name in each) for name in _PEAKS if name in measured},
            "max_memory_bytes": self.memory.size,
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
        log.debug("Memory: at most %s, from %s", size_text(run.memory.size), run.memory.source)
        try:
            with run._timeline.recording():
                yield run
        finally:
            run._stop_executor()
        run._write_summary()
        with signals.deferred():
            output.publish(folder, options.command, options.inputs)
    if path := os.environ.get(VARIABLE):
        run._timeline.add_serial(options.command)
        run._timeline.write(Path(path))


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
