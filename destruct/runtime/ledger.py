"""Which results a run has in its work folder, which it has released, and how to make those again."""

import os
import threading
from collections.abc import Iterable
from pathlib import Path

from destruct.runtime.progress import log
from destruct.runtime.stored import Stored, remakers
from destruct.runtime.units import Task, perform

_LARGEST_KEPT = 4096  # a file takes a block of the disk anyway


class Ledger:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.total = self.peak = 0  # bytes in the results of this run's units
        self._earlier = set(os.listdir(folder))
        self._tasks: dict[str, Task] = {}  # those that are finished
        self._sizes: dict[str, int] = {}  # of those whose results are on disk
        self._resuming = False
        self._remaking = threading.RLock()
        remakers[folder] = self._remake

    def close(self) -> None:
        del remakers[self.folder]

    def is_finished(self, key: str) -> bool:
        return key in self._tasks

    def size_of(self, key: str) -> int:
        return self._sizes.get(key, 0)

    def restart_peak(self) -> None:
        self.peak = self.total

    def finish(self, task: Task, size: int) -> None:
        self.total += size - self.size_of(task.result.key)
        self.peak = max(self.peak, self.total)
        self._tasks[task.result.key], self._sizes[task.result.key] = task, size

    def resume(self, task: Task) -> bool:
        """Whether an earlier run finished this unit. If so, its warnings are repeated."""
        state = task.result.state() if task.result.key in self._earlier else None
        if state is None:
            return False
        if not self._resuming:
            self._resuming = True
            log.info("Resuming from the work that an earlier run left in %s", self.folder.parent)
        for text in state.warnings:
            log.warning("%s", text)
        self._tasks[task.result.key] = task
        if not state.is_released:
            self.finish(task, state.size)
        return True

    def release(self, key: str) -> None:
        with self._remaking:
            if self.size_of(key) > _LARGEST_KEPT:
                Stored(key, self.folder).release()
                self.total -= self._sizes.pop(key)

    def released_among(self, keys: Iterable[str]) -> list[Task]:
        return [self._tasks[key] for key in sorted(keys) if key in self._tasks and key not in self._sizes]

    def _remake(self, key: str) -> None:
        """For a result that is loaded outside the arguments of a unit. The thread that loads it does the work."""
        with self._remaking:
            if key not in self._sizes:
                log.debug("Making %s again, which had been released", key)
                self.finish(self._tasks[key], perform(self._tasks[key]).size)
