"""What the score stage is given."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from destruct.formats.fasta.reference import Reference
from destruct.model.arrays import Bools, Rows, within
from destruct.model.calls import Sample
from destruct.model.junction import Junction
from destruct.resolve.candidates import both_ends
from destruct.resolve.choose import Resolved
from destruct.resolve.stage import Evidence
from destruct.runtime.stored import Stored
from destruct.scan.stage import Intervals, Scan
from destruct.settings.core import CallSettings


@dataclass(frozen=True)
class Scope:
    """Which junctions the user wants: those with an end in `included`, and none in `excluded`."""

    included: Intervals | None = None
    excluded: Intervals = ()
    panel: Sequence[Junction] = ()

    def excludes(self, rows: Rows) -> Bools:
        return np.logical_or(*within(np.abs(both_ends(rows)), self.excluded))

    def omits(self, rows: Rows) -> Bools:
        if self.included is None:
            return np.zeros(len(rows), np.bool_)
        return ~np.logical_or(*within(np.abs(both_ends(rows)), self.included))


@dataclass(frozen=True)
class ScoreInputs:
    scan: Scan
    evidence: Evidence
    resolved: Stored[Resolved]
    samples: Sequence[Sample]
    scope: Scope
    reference: Reference
    settings: CallSettings
