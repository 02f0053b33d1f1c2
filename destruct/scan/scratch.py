"""Forecast a run's scratch space from a few units of the scan."""

from collections.abc import Sequence
from statistics import median

from destruct.formats.alignments.reader import Unit
from destruct.runtime.stored import Stored
from destruct.scan.units import Scanned

_ONE_IN, _MOST_SAMPLED = 8, 16
# The work folder at its fullest, for each byte that the scan stores. `make benchmark ONLY=scale` shows both.
_PEAK_PER_SCANNED_BYTE = 2.0


def sampled(units: Sequence[Unit]) -> list[Unit]:
    """Some units from all along an input. They are part of its scan, so they cost nothing more."""
    count = min(-(-len(units) // _ONE_IN), _MOST_SAMPLED)
    return [units[(2 * number + 1) * len(units) // (2 * count)] for number in range(count)]


def forecast_scratch(units: Sequence[Unit], scanned: Sequence[Stored[Scanned]]) -> float:
    """Bytes for one input, given the results of its `sampled` units. A median, as one may be a centromere's."""
    rates = [
        result.path.stat().st_size / max(unit.size, 1) for unit, result in zip(sampled(units), scanned, strict=True)
    ]
    return _PEAK_PER_SCANNED_BYTE * median(rates or [0]) * sum(unit.size for unit in units)
