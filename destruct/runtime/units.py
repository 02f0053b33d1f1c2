"""One unit of work, and the executor that runs units on this machine."""

import logging
import resource
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence, Set
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple, Protocol

from destruct.runtime.memory import Gate, give_back_freed_memory
from destruct.runtime.sharing import Helpers, recording, set_helpers
from destruct.runtime.stored import Stored

_SECONDS_BETWEEN_LOOKS = 0.05  # at the memory of running units


class Task(NamedTuple):
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    result: Stored[Any]
    needs: Set[str] = frozenset()  # the keys of the results among its arguments
    memory: float = 0.0  # a guess, in bytes


class Receipt(NamedTuple):
    """What a worker reports of a finished unit."""

    key: str
    size: int  # of its file
    messages: list[tuple[int, str]]  # what it logged, with levels
    cpu_seconds: float  # with those of its helpers
    peak_memory: int  # of the worker's process so far
    shared: Sequence[Sequence[float]] = ()  # the seconds of each piece of each step that it shared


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
    outer = _listener.heard.get(threading.get_ident())  # of a unit that is waiting for a released result
    messages = _listener.heard[threading.get_ident()] = []
    began = time.thread_time()
    try:
        with recording() as shared:
            value = task.function(*task.arguments)
    finally:
        del _listener.heard[threading.get_ident()]
        if outer is not None:
            _listener.heard[threading.get_ident()] = outer
    size = task.result.save(value, [text for level, text in messages if level >= logging.WARNING])
    seconds = time.thread_time() - began + sum(step.helped for step in shared)
    return Receipt(task.result.key, size, messages, seconds, peak_memory(), [step.seconds for step in shared])


class Threads:
    """Kernels release the GIL, so threads suffice, and they share one copy of everything."""

    remote = False

    def __init__(self, count: int, memory: int) -> None:
        self._count, self._memory = count, memory
        self._pool = ThreadPoolExecutor(count, "destruct", self._offer_help)
        self._offer_help()
        self.kept_memory = 0  # of mapped files that must stay in memory
        self.held_back = False  # whether memory has kept a thread idle

    def run(self, tasks: Sequence[Task]) -> Iterator[Receipt]:
        try:
            yield from map(perform, tasks) if self._count == 1 or len(tasks) == 1 else self._side_by_side(tasks)
        finally:
            give_back_freed_memory()

    def _side_by_side(self, tasks: Sequence[Task]) -> Iterator[Receipt]:
        waiting, gate = deque(tasks), Gate(self._memory, self.kept_memory)
        running: dict[Future[Receipt], Task] = {}
        receipts: list[Receipt] = []
        while waiting or running:
            while waiting and len(running) < self._count and gate.admits(waiting[0].memory):
                task = waiting.popleft()
                gate.enter(task.memory)
                running[self._pool.submit(perform, task)] = task
            yield from receipts
            ended, _ = wait(running, _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED)
            gate.observe()
            if waiting and ended and len(running) < self._count:
                self.held_back = True
                give_back_freed_memory()
            for future in ended:
                gate.leave(running.pop(future).memory)
            receipts = [future.result() for future in ended]
        yield from receipts

    def _offer_help(self) -> None:
        set_helpers(Helpers(self._pool, self._count - 1))

    def close(self) -> None:
        set_helpers(None)
        self._pool.shutdown(cancel_futures=True)
