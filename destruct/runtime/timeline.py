"""What each unit of a run took and needed, and a replay of that on any number of workers.

A run writes its timeline to the file that `DESTRUCT_TIMELINE` names. Times are CPU seconds, so a busy machine changes
them little. Record with one thread, from an empty work folder and a full kernel cache.
"""

import heapq
import json
import threading
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from destruct.runtime.files import whole_file
from destruct.runtime.usage import cpu_seconds

VARIABLE = "DESTRUCT_TIMELINE"


class Timed(NamedTuple):
    key: str
    seconds: float
    needs: Sequence[str] = ()  # the keys of the results among its arguments


class Step(NamedTuple):
    """`serial`: the main thread alone. `batch`: units, all of which it waits for. `start` and `join`: of one function
    that runs beside it."""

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
        self._lock = threading.Lock()

    def account(self, seconds: float) -> None:
        """Of a unit that this process performed."""
        with self._lock:
            self._accounted += seconds

    def add(self, kind: str, stage: str, units: Sequence[Timed]) -> None:
        self.steps.append(Step(kind, stage, units))

    def add_serial(self, stage: str) -> None:
        if (seconds := cpu_seconds() - self._accounted) > 0:
            self.account(seconds)
            self.add("serial", stage, [Timed("", seconds)])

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
    free = [0.0] * workers
    ends: dict[str, float] = {}
    stages: dict[str, float] = {}

    def schedule(unit: Timed) -> float:
        ends[unit.key] = max(free[0], now) + unit.seconds
        heapq.heapreplace(free, ends[unit.key])
        return ends[unit.key]

    for kind, stage, units in steps:
        seconds, end = sum(unit.seconds for unit in units), now
        if kind == "serial":
            end, serial = now + seconds, serial + seconds
        elif kind == "batch":
            end = max([now + locked_share * seconds, *map(schedule, units)])
        elif kind == "join":
            end = now + seconds if workers == 1 else max(now, ends[units[0].key])
        elif workers > 1:
            schedule(units[0])
        cpu += seconds * (kind != "start")
        stages[stage] = stages.get(stage, 0.0) + end - now
        now = end
    return Replay(now, cpu, serial, stages)


def longest_chain(steps: Iterable[Step]) -> float:
    """Seconds along the longest chain of units that need each other, which no number of workers can shorten."""
    ends: dict[str, float] = {}
    for step in steps:
        for unit in step.units if step.kind == "batch" else ():
            ends[unit.key] = unit.seconds + max((ends.get(key, 0.0) for key in unit.needs), default=0.0)
    return max(ends.values(), default=0.0)
