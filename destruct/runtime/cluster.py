"""Units of work on Dask. Only small arguments and receipts cross the network; data goes through the work folder."""

import contextlib
import io
import logging
import os
import pickle
import queue
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from distributed import Client, Future, KilledWorker
from distributed.comm.core import CommClosedError

from destruct.errors import DestructError
from destruct.runtime.batch import BatchJobs
from destruct.runtime.digest import program_digest
from destruct.runtime.options import RunOptions
from destruct.runtime.progress import log
from destruct.runtime.stored import Stored
from destruct.runtime.units import Receipt, Task, perform

_LARGEST_SENT = 1 << 16  # bytes of one pickled argument
_LEAST_IN_FLIGHT = 256
_SECONDS_BETWEEN_CHECKS = 2.0
_SECONDS_TO_CONNECT = 30
_SECONDS_WITHOUT_WORKERS = 300  # before giving up, when no job is left in the queue
_RESUME = "Run the same command again to resume"


class Cluster:
    """An executor on a running scheduler's workers, or on batch jobs that it submits."""

    remote = True

    def __init__(self, options: RunOptions, work: Path) -> None:
        self._jobs: BatchJobs | None = None
        self._threads = 0
        self._idle_since: float | None = None
        _divert_dask_log()
        with contextlib.ExitStack() as stack:
            if options.cluster is not None:
                self._jobs = stack.enter_context(contextlib.closing(BatchJobs(options.cluster, work)))
            self._client = stack.enter_context(_connect(self._jobs.cluster if self._jobs else options.scheduler))
            self._stack = stack.pop_all()

    def close(self) -> None:
        self._stack.close()

    def run(self, tasks: Sequence[Task]) -> Iterator[Receipt]:
        """Dask gives the units of a dead worker to another."""
        waiting, running = deque(tasks), set[Future]()
        ended: queue.SimpleQueue[Future] = queue.SimpleQueue()
        packer = _Packer(tasks[0].result.folder)
        try:
            while waiting or running:
                while waiting and len(running) < max(_LEAST_IN_FLIGHT, 2 * self._threads):
                    running.add(future := self._submit(waiting.popleft(), packer))
                    future.add_done_callback(ended.put)
                try:
                    future = ended.get(timeout=_SECONDS_BETWEEN_CHECKS)
                except queue.Empty:
                    self._check_workers()
                    continue
                running.remove(future)
                yield _receipt(future)
        except CommClosedError:
            raise DestructError(f"The connection to the Dask scheduler was lost. {_RESUME}.") from None
        finally:
            packer.discard()

    def _submit(self, task: Task, packer: "_Packer") -> Future:
        if self._client.status != "running":
            raise CommClosedError
        # As bytes, or Dask would search the arguments for tasks of its own.
        packed = pickle.dumps((task.function, [packer.pack(argument) for argument in task.arguments], task.result))
        key = f"{task.result.key}-{os.urandom(4).hex()}"
        return self._client.submit(_perform_packed, program_digest(), packed, key=key, pure=False)

    def _check_workers(self) -> None:
        if self._client.status != "running":
            raise CommClosedError
        if self._jobs:
            self._jobs.check()
        threads = sum(self._client.nthreads().values())
        if threads != self._threads or (not threads and self._idle_since is None):
            log.info(
                f"The cluster has {threads} worker thread{'s' * (threads != 1)}" if threads else "Waiting for workers"
            )
        self._threads = threads
        if threads:
            self._idle_since = None
        elif (self._jobs and self._jobs.are_coming()) or self._idle_since is None:
            self._idle_since = time.monotonic()
        elif time.monotonic() - self._idle_since > _SECONDS_WITHOUT_WORKERS:
            advice = self._jobs.last_words() if self._jobs else "Start some with `dask worker`"
            raise DestructError(
                f"The cluster has had no workers for {_SECONDS_WITHOUT_WORKERS} s. {advice}. {_RESUME}."
            )


def _connect(target: Any) -> Client:
    try:
        return Client(target, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise DestructError(f"No Dask scheduler answers at {target} ({error}). Check the address.") from None


def _receipt(future: Future) -> Receipt:
    if future.cancelled():
        raise CommClosedError
    try:
        receipt: Receipt = future.result()
    except KilledWorker:
        cause = f"Workers kept dying on the unit {future.key}, most likely for want of memory"
        raise DestructError(f"{cause}. Give them more. {_RESUME}.") from None
    return receipt


class _Packer:
    """Pickles each argument of a batch once. A large one goes in the work folder, where workers can map it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._packed: dict[int, bytes | Stored[Any]] = {}

    def pack(self, argument: object) -> bytes | Stored[Any]:
        if id(argument) not in self._packed:
            try:
                pickle.dump(argument, small := _SmallBuffer(), protocol=5)
                self._packed[id(argument)] = small.getvalue()
            except OverflowError:
                self._packed[id(argument)] = stored = Stored[Any](f"argument-{os.urandom(8).hex()}", self._folder)
                stored.save(argument)
        return self._packed[id(argument)]

    def discard(self) -> None:
        for packed in self._packed.values():
            if isinstance(packed, Stored):
                packed.path.unlink(missing_ok=True)


class _SmallBuffer(io.BytesIO):
    def write(self, data: Any, /) -> int:
        if self.tell() + memoryview(data).nbytes > _LARGEST_SENT:
            raise OverflowError
        return super().write(data)


def _perform_packed(program: bytes, packed: bytes) -> Receipt:
    """What a worker runs."""
    if program != program_digest():
        raise DestructError("A worker has another version of destruct or numpy. Start workers from this environment.")
    function: Callable[..., Any]
    function, arguments, result = pickle.loads(packed)
    if not result.folder.is_dir():
        raise DestructError(f"A worker cannot see {result.folder}. Choose a --work-dir that all nodes share.")
    log.setLevel(min(log.getEffectiveLevel(), logging.INFO))
    loaded = tuple(each.load() if isinstance(each, Stored) else pickle.loads(each) for each in arguments)
    return perform(Task(function, loaded, result))


class _Forwarder(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        log.debug("Dask: %s", self.format(record))


def _divert_dask_log() -> None:
    """Dask prints tracebacks for what it recovers from, such as a lost worker. They belong in the log file only.

    This is never undone, because its threads go on logging after a client has closed.
    """
    for logger in map(
        logging.getLogger, ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio")
    ):
        logger.handlers, logger.propagate = [_Forwarder(logging.WARNING)], False
