"""Say what the scan read, dropped and kept."""

import logging
from collections.abc import Sequence

from destruct.formats.fasta.reference import Reference
from destruct.model.arrays import Ints
from destruct.rules import Account
from destruct.runtime.run import Run
from destruct.scan import rules, sweep, trim
from destruct.scan.parts import Part

log = logging.getLogger(__name__)

_FEW_LACKING = 0.01  # of abnormal fragments; any file has some whose mates were filtered out

_DROPS = {
    rules.NOT_PRIMARY_RECORD: sweep.NOT_PRIMARIES,
    rules.UNPLACED: sweep.UNPLACED_READS,
    rules.ORDINARY: sweep.ORDINARY_READS,
    rules.MATCHING_CLIP: sweep.MATCHING_CLIPS,
    rules.LOST_CLIP: sweep.LOST_CLIPS,
    rules.TRIMMED_CLIP: sweep.TRIMMED_CLIPS,
}
_CAPS = {
    rules.ADAPTER: sweep.TRIMS + trim.AT_ADAPTER,
    rules.DARK_TAIL: sweep.TRIMS + trim.AT_DARK_TAIL,
    rules.POOR_TAIL: sweep.TRIMS + trim.AT_POOR_TAIL,
    rules.OTHER_PLACEMENTS: sweep.MANY_PLACES,
}


def count_records(run: Run, records: int, counts: Ints, abnormal: int) -> None:
    """`counts` is the sum of all libraries' `Tallies.counts`."""
    dropped = {rule.name: int(counts[column]) for rule, column in _DROPS.items()}
    run.record_account(Account("scan", "records", records, dropped, abnormal))
    run.count_rules("scan", {rule.name: counts[column] for rule, column in _CAPS.items()})


def count_fragments(run: Run, parts: Sequence[Part]) -> int:
    """Returns how many are kept."""
    collected = [part.collected for part in parts]
    entered, kept = sum(each.entered for each in collected), sum(len(each.fragments.starts) for each in collected)
    removed = {name: sum(each.removed[name] for each in collected) for name in collected[0].removed}
    run.record_account(Account("scan", "fragments", entered, removed, kept))
    return kept


def report_reads(path: str, reference: Reference | None, tallies: sweep.Tallies) -> None:
    reads, clipped = tallies.counts[:, [sweep.READS, sweep.HARD_CLIPPED]].sum(axis=0).tolist()
    if not reads:
        log.warning("%s: no aligned reads were found", path)
    if clipped:
        message = "%s: %s primary alignments are hard-clipped; their lost bases cannot be realigned"
        log.warning(message, path, f"{clipped:,}")


def report_lacking(path: str, parts: Sequence[Part]) -> None:
    total, lacking = sum(part.count for part in parts), sum(part.collected.lacking for part in parts)
    if lacking > _FEW_LACKING * total:
        told = f"{lacking:,} of {total:,}"
        log.info("%s: %s abnormal reads lack their mate's record, as in a slice; they count if split", path, told)
