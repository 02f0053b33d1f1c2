"""The log and the progress display: a bar on a terminal, timestamped lines anywhere else."""

import contextlib
import logging
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

log = logging.getLogger("destruct")

_SECONDS_BETWEEN_LINES = 60
_MOST_WARNINGS_KEPT = 200


class Reporter(logging.Handler):
    """Sends the package's log to a file and to stderr, and keeps its warnings for the summary.

    The file also gets debugging messages. A warning that units repeat is given once.
    """

    def __init__(self, path: Path, quiet: bool) -> None:
        super().__init__()
        self._file = path.open("ab", buffering=0)
        self._shown_level = logging.WARNING if quiet else logging.INFO
        self._terminal = sys.stderr.isatty() and not quiet
        self._bar: Progress | None = None
        self._warned: dict[str, None] = {}

    @property
    def warnings(self) -> list[str]:
        kept, rest = list(self._warned)[:_MOST_WARNINGS_KEPT], len(self._warned) - _MOST_WARNINGS_KEPT
        return [*kept, f"{rest:,} more warnings are in the log"] if rest > 0 else kept

    def __enter__(self) -> "Reporter":
        self._earlier_level = log.level
        log.setLevel(logging.DEBUG)
        log.addHandler(self)
        return self

    def __exit__(self, *_: object) -> None:
        log.removeHandler(self)
        log.setLevel(self._earlier_level)
        self._file.close()
        self.close()

    def emit(self, record: logging.LogRecord) -> None:
        text = self.format(record)
        if record.levelno >= logging.WARNING:
            if text in self._warned:
                return
            self._warned[text] = None
            text = f"Warning: {text}"
        line = f"{time.strftime('%Y-%m-%d %H:%M:%S', time.localtime(record.created))}  {text}\n"
        with contextlib.suppress(OSError):  # a run does not fail for want of its log
            self._file.write(line.encode(errors="backslashreplace"))
        if record.levelno < self._shown_level:
            return
        with contextlib.suppress(OSError):
            if self._bar is not None:
                self._bar.console.out(text, highlight=False)
            else:
                sys.stderr.write(f"{text}\n" if self._terminal else line)

    @contextlib.contextmanager
    def counting(self, label: str, done: int, total: int) -> Iterator[Callable[[], None]]:
        """Shows progress through a batch of units; call what it gives as each one ends."""
        last_line = time.monotonic()
        if self._terminal:
            self._bar = _start_bar(label, done, total)

        def advance() -> None:
            nonlocal done, last_line
            done += 1
            if self._bar is not None:
                self._bar.advance(self._bar.task_ids[0])
            elif done < total and time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
                last_line = time.monotonic()
                log.info("%s: %s of %s units done", label, f"{done:,}", f"{total:,}")

        try:
            yield advance
        finally:
            bar, self._bar = self._bar, None
            if bar is not None:
                bar.stop()


def _start_bar(label: str, done: int, total: int) -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4, redirect_stdout=False)
    bar.add_task(label, total=total, completed=done)
    bar.start()
    return bar
