"""How often each rule of the scan applies to the reads of one region."""

from collections import Counter

import numpy as np

from destruct.formats.fasta.reference import Reference
from destruct.runtime.run import Run
from destruct.scan.accounts import count_fragments, count_records
from destruct.scan.pairing import collect_fragments
from destruct.scan.parts import Part
from destruct.scan.stage import Scan
from destruct.scan.units import scan_unit
from destruct.settings.scan import ScanSettings


def count_scan_rules(
    run: Run, scan: Scan, bounds: tuple[int, int], reference: Reference, settings: ScanSettings
) -> Counter[str]:
    """A scan counts its flanks too, so the region is read once more, with the libraries that the scan learnt."""
    before = Counter(run.summary["rules"]["scan"])
    for each in scan.inputs:
        jobs = [
            (each.alignments, unit, reference, each.plan, 0.0, settings) for unit in each.alignments.units([bounds])
        ]
        units = run.map(scan_unit, jobs)
        for unit in (stored.load() for stored in units):
            count_records(run, unit.records, unit.tallies.counts.sum(axis=0), unit.abnormal)
        everywhere = 0, np.iinfo(np.int64).max
        collected = run.step(collect_fragments, units, *everywhere, each.first_library, each.plan, settings.min_clip)
        count_fragments(run, [Part.of(collected)])
    return Counter(run.summary["rules"]["scan"]) - before
