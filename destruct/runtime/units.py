"""One unit of work, and the executor that runs units on this machine."""

import logging
import resource
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeVar

from destruct.runtime.stored import Stored

T = TypeVar("T")


class Task(NamedTuple):
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    result: Stored[Any]


class Receipt(NamedTuple):
    """What a worker reports of a finished unit."""

    messages: list[tuple[int, str]]  # what it logged, with levels
    cpu_seconds: float
    peak_memory: int  # of the worker's process so far


class Executor(Protocol):
    remote: bool  # whether units log, and spend CPU time, in other processes

    def run(self, tasks: Sequence[Task]) -> Iterator[Receipt]: ...
    def close(self) -> None: ...


def peak_memory() -> int:
    """The most resident bytes that this process has had."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


class _Listener(logging.Handler):
    """Hears what each thread logs while it performs a unit."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self.heard: dict[int | None, list[tuple[int, str]]] = {}

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread in self.heard:
            self.heard[record.thread].append((record.levelno, record.getMessage()))


_listener = _Listener()


def perform(task: Task) -> Receipt:
    """Call a unit's function and store its value, with its warnings so that a resumed run can repeat them."""
    logging.getLogger("destruct").addHandler(_listener)
    messages = _listener.heard[threading.get_ident()] = []
    began = time.thread_time()
    try:
        value = task.function(*task.arguments)
    finally:
        del _listener.heard[threading.get_ident()]
    task.result.save(value, [text for level, text in messages if level >= logging.WARNING])
    return Receipt(messages, time.thread_time() - began, peak_memory())


class Threads:
    """Kernels release the GIL, so threads suffice, and they share one copy of everything."""

    remote = False

    def __init__(self, count: int) -> None:
        self._count = count
        self._pool = ThreadPoolExecutor(count, "destruct")

    def run(self, tasks: Sequence[Task]) -> Iterator[Receipt]:
        if self._count == 1 or len(tasks) == 1:
            yield from map(perform, tasks)
            return
        futures = [self._pool.submit(perform, task) for task in tasks]
        try:
            for future in as_completed(futures):
                yield future.result()
        finally:
            for future in futures:
                future.cancel()

    def meanwhile(self, function: Callable[..., T], *arguments: Any) -> Callable[[], T]:
        return partial(function, *arguments) if self._count == 1 else self._pool.submit(function, *arguments).result

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
