"""Let a run's idle threads help with one step, such as a pass over the reference, without storing its pieces."""

import contextlib
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple, TypeVar

Piece = TypeVar("Piece")
T = TypeVar("T")


class Helpers(NamedTuple):
    pool: ThreadPoolExecutor
    most: int


class Shared(NamedTuple):
    """The CPU time of one shared step."""

    seconds: Sequence[float]  # of each piece
    helped: float  # how much of that other threads spent


class _Local(threading.local):
    helpers: Helpers | None = None
    record: list[Shared] | None = None


_local = _Local()


def set_helpers(helpers: Helpers | None) -> None:
    """For what this thread shares from now on."""
    _local.helpers = helpers


@contextlib.contextmanager
def recording() -> Iterator[list[Shared]]:
    """Gives a list, to which each step that this thread shares is added."""
    outer, record = _local.record, list[Shared]()
    _local.record = record
    try:
        yield record
    finally:
        _local.record = outer


def share(function: Callable[[Piece], T], pieces: Sequence[Piece]) -> list[T]:
    """The function's value for each piece. It gains only if it leaves the GIL, and it must not share in its turn.

    This thread works too, and waits for no helper that has not begun, so a full pool cannot hold it up.
    """
    waiting, done = deque(enumerate(pieces)), dict[int, tuple[T, float]]()

    def work() -> float:
        spent = 0.0
        try:
            while taken := _next_of(waiting):
                began = time.thread_time()
                done[taken[0]] = function(taken[1]), (seconds := time.thread_time() - began)
                spent += seconds
        finally:
            waiting.clear()  # after an error, the other threads stop too
        return spent

    helpers = _local.helpers
    asked = [helpers.pool.submit(work) for _ in range(min(helpers.most, len(pieces) - 1))] if helpers else []
    try:
        work()
    finally:
        begun = [each for each in asked if not each.cancel()]
        wait(begun)
    helped = sum(each.result() for each in begun)
    if _local.record is not None and len(pieces) > 1:
        _local.record.append(Shared([done[number][1] for number in range(len(pieces))], helped))
    return [done.pop(number)[0] for number in range(len(pieces))]


def _next_of(waiting: deque[T]) -> T | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None
