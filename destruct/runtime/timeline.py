"""What each unit of a run took and needed, and a replay of that on any number of workers.

A run writes its timeline to the file that `DESTRUCT_TIMELINE` names. Times are CPU seconds, so a busy machine changes
them little. Record with one thread, from an empty work folder and a full kernel cache.
"""

import contextlib
import heapq
import json
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from destruct.runtime.files import whole_file
from destruct.runtime.sharing import Shared, recording
from destruct.runtime.usage import cpu_seconds

VARIABLE = "DESTRUCT_TIMELINE"


class Timed(NamedTuple):
    key: str
    seconds: float
    needs: Sequence[str] = ()  # the keys of the results among its arguments
    shared: Sequence[Sequence[float]] = ()  # of `seconds`, the pieces of each step that idle threads can help with

    @property
    def alone(self) -> float:
        return self.seconds - sum(map(sum, self.shared))


class Step(NamedTuple):
    """`serial`: the main thread's own work. `batch`: units, all of which it waits for."""

    kind: str
    stage: str
    units: Sequence[Timed]


class Replay(NamedTuple):
    wall_seconds: float
    cpu_seconds: float
    serial_seconds: float
    stage_wall_seconds: dict[str, float]

    @property
    def speed_up(self) -> float:
        return self.cpu_seconds / self.wall_seconds


class Timeline:
    """CPU time that no unit accounts for is serial: that of the main thread, from the start of the process."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self._accounted = 0.0
        self._shared: list[Shared] = []

    @contextlib.contextmanager
    def recording(self) -> Iterator[None]:
        """Of the steps that the main thread shares."""
        with recording() as self._shared:
            yield

    def account(self, seconds: float) -> None:
        """Of a unit that this process performed."""
        self._accounted += seconds

    def add(self, kind: str, stage: str, units: Sequence[Timed]) -> None:
        self.steps.append(Step(kind, stage, units))

    def add_serial(self, stage: str) -> None:
        if (seconds := cpu_seconds() - self._accounted) > 0:
            self.account(seconds)
            self.add("serial", stage, [Timed("", seconds, (), [step.seconds for step in self._shared])])
            self._shared.clear()

    def write(self, path: Path) -> None:
        with whole_file(path) as partial:
            partial.write_text(json.dumps(self.steps))


def read_timeline(path: Path) -> list[Step]:
    steps = json.loads(path.read_text())
    return [Step(kind, stage, [Timed(*unit) for unit in units]) for kind, stage, units in steps]


def replay(steps: Iterable[Step], workers: int, locked_share: float = 0.0) -> Replay:
    """Schedule the units as a run does: in order, each on the first free worker, and a batch after the last has ended.

    It knows nothing of shared disks, memory bandwidth or `--max-memory`. `locked_share` is the share of the units'
    time that holds the GIL, which threads cannot overlap.
    """
    now = cpu = serial = 0.0
    stages: dict[str, float] = {}
    for kind, stage, units in steps:
        seconds, wall = sum(unit.seconds for unit in units), _wall_seconds(units, workers)
        if kind == "serial":
            serial += units[0].alone
        else:
            wall = max(wall, locked_share * seconds)
        now, cpu, stages[stage] = now + wall, cpu + seconds, stages.get(stage, 0.0) + wall
    return Replay(now, cpu, serial, stages)


def _wall_seconds(units: Sequence[Timed], workers: int) -> float:
    """A unit works alone, and then on its shared steps in turn. A free worker helps before it starts another unit."""
    phases = [deque([[unit.alone], *unit.shared]) for unit in units]
    unstarted, ready, left = deque(range(len(units))), deque[tuple[float, int]](), [0] * len(units)
    now, running = 0.0, list[tuple[float, int]]()

    def advance(unit: int) -> None:
        pieces = phases[unit].popleft() if phases[unit] else ()
        ready.extend((seconds, unit) for seconds in pieces)
        left[unit] = len(pieces)

    while unstarted or ready or running:
        if len(running) == workers or not (ready or unstarted):
            now, unit = heapq.heappop(running)
            left[unit] -= 1
            if not left[unit]:
                advance(unit)
        elif ready:
            seconds, unit = ready.popleft()
            heapq.heappush(running, (now + seconds, unit))
        else:
            advance(unstarted.popleft())
    return now


def longest_chain(steps: Iterable[Step]) -> float:
    """Seconds along the longest chain of units that need each other, which no number of workers can shorten."""
    ends: dict[str, float] = {}
    for step in steps:
        for unit in step.units if step.kind == "batch" else ():
            ends[unit.key] = unit.seconds + max((ends.get(key, 0.0) for key in unit.needs), default=0.0)
    return max(ends.values(), default=0.0)
