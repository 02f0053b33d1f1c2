"""Stopping cleanly when a user or a batch system asks."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from types import FrameType

# Grid Engine and LSF warn of a kill with the last three.
_STOPPING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU)


class Stopped(KeyboardInterrupt):
    """A signal asked the run to end."""

    def __init__(self, number: int) -> None:
        super().__init__(signal.Signals(number).name)
        self.number = number


@contextlib.contextmanager
def handlers_kept() -> Iterator[None]:
    """Undo what a library does to the handlers of the stopping signals."""
    before = {number: signal.getsignal(number) for number in _STOPPING}
    try:
        yield
    finally:
        for number, handler in before.items():
            if signal.getsignal(number) is not handler:
                signal.signal(number, handler)


class Signals:
    """Turns a stopping signal into `Stopped`. A second one ends the process at once."""

    def __init__(self) -> None:
        self._received: int | None = None
        self._deferring = False
        self._replaced: dict[int, object] = {}

    def __enter__(self) -> "Signals":
        if threading.current_thread() is threading.main_thread():
            for number in _STOPPING:  # leave alone what nohup ignores, or what a calling program handles
                if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                    self._replaced[number] = signal.signal(number, self._receive)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._replaced.items():
            signal.signal(number, handler)  # type: ignore[arg-type]

    def _receive(self, number: int, _: FrameType | None) -> None:
        self._received = number
        if not self._deferring:
            signal.signal(number, signal.SIG_DFL)
            raise Stopped(number)

    def check(self) -> None:
        """Raise again: Python drops an exception that is raised within a callback from C or a finaliser."""
        if self._received is not None:
            raise Stopped(self._received)

    @contextlib.contextmanager
    def deferred(self) -> Iterator[None]:
        self.check()
        self._deferring = True
        try:
            yield
        finally:
            self._deferring = False
        self.check()
