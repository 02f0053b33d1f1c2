"""The time and memory that a stretch of a run takes."""

import os
import threading
import time

from destruct.runtime.memory import resident
from destruct.runtime.units import Receipt, peak_memory

_SECONDS_BETWEEN_SAMPLES = 0.1


def cpu_seconds() -> float:
    """Of this process and the programs that it has waited for."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


class Meter:
    """Measures one stage. The system keeps only the peak memory of the whole process, so a stage's is sampled."""

    def __init__(self) -> None:
        self.units = self.resumed_units = 0
        self.worker_cpu_seconds = 0.0
        self._worker_peak = self._resident_peak = self._private_peak = self._mapped_peak = 0
        self._stop = threading.Event()
        self._sampler = threading.Thread(target=self._keep_sampling, daemon=True)

    def __enter__(self) -> "Meter":
        self._began, self._cpu_before, self._peak_before = time.monotonic(), cpu_seconds(), peak_memory()
        self._sampler.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._sampler.join()

    def add_worker(self, receipt: Receipt) -> None:
        self.worker_cpu_seconds += receipt.cpu_seconds
        self._worker_peak = max(self._worker_peak, receipt.peak_memory)

    def figures(self) -> dict[str, float]:
        self._sample()
        peak = peak_memory()
        figures = {
            "wall_seconds": round(time.monotonic() - self._began, 3),
            "cpu_seconds": round(cpu_seconds() - self._cpu_before + self.worker_cpu_seconds, 3),
            "peak_memory_bytes": peak if peak > self._peak_before else self._resident_peak or peak,
            "peak_private_memory_bytes": self._private_peak,
            "peak_mapped_memory_bytes": self._mapped_peak,
            "peak_worker_memory_bytes": self._worker_peak,
        }
        known = {name: value for name, value in figures.items() if value or name.endswith("seconds")}
        return {**known, "units": self.units, "resumed_units": self.resumed_units}

    def _keep_sampling(self) -> None:
        while not self._stop.wait(_SECONDS_BETWEEN_SAMPLES):
            self._sample()

    def _sample(self) -> None:
        if now := resident():
            self._resident_peak = max(self._resident_peak, now.private + now.mapped)
            self._private_peak = max(self._private_peak, now.private)
            self._mapped_peak = max(self._mapped_peak, now.mapped)
