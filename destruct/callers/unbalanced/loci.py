"""The places where a tumour's abnormal reads leave the reference together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Bools, Ints, Rows
from destruct.model.evidence import CLIPPED, GAPPED, HALF_MAPPED, RAGGED, Fragments
from destruct.runtime.run import Stored
from destruct.settings.unbalanced import UnbalancedSettings


class Loci(NamedTuple):
    """In rising global coordinates."""

    start: Ints
    end: Ints
    partner: Ints  # where the rest of a typical read aligns, or else `start`
    found: int  # before they were limited

    def take(self, which: Bools) -> "Loci":
        return Loci(self.start[which], self.end[which], self.partner[which], self.found)


def choose_loci(
    targets: Sequence[Stored[Fragments]], controls: Sequence[Stored[Fragments]], settings: UnbalancedSettings
) -> Loci:
    """Wherever enough reads to meet C1 break within one subread's length."""
    place, partner = _sorted_breaks(targets, settings)
    least = settings.min_degree or settings.degree_floor
    first = np.flatnonzero(place[least - 1 :] - place[: max(len(place) - least + 1, 0)] < settings.subread_length)
    last = first + least - 1
    apart = np.flatnonzero(place[first[1:]] > place[last[:-1]]) + 1
    if len(first):
        first, last = first[np.append(0, apart)], last[np.append(apart, len(last)) - 1]

    control_place, _ = _sorted_breaks(controls, settings)
    in_control = control_place.searchsorted(place[last], "right") - control_place.searchsorted(place[first])
    kept = np.sort(np.argsort((in_control + 1) / (last - first + 1), kind="stable")[: settings.most_loci])
    partners = [_typical(partner[first[locus] : last[locus] + 1]) or place[first[locus]] for locus in kept]
    return Loci(place[first[kept]], place[last[kept]] + 1, np.array(partners, np.int64), len(first))


def _typical(partners: Ints) -> int:
    known = np.sort(partners[partners > 0])
    return int(known[len(known) // 2]) if len(known) else 0


def _sorted_breaks(parts: Sequence[Stored[Fragments]], settings: UnbalancedSettings) -> tuple[Ints, Ints]:
    found = [_breaks(part.load().reads, settings.locus_clip) for part in parts]
    place, partner = np.concatenate([np.zeros((2, 0), np.int64), *found], axis=1)
    order = place.argsort(kind="stable")
    return place[order], partner[order]


def _breaks(reads: Rows, least_clip: int) -> Ints:
    """Two rows: where each read stops following the reference, and where it goes on (0 if that is unknown)."""
    primary, reasons = reads["primary"], reads["reasons"]
    head, elsewhere = primary["head"], reads["supplementary"]["head"][:, 0]
    clipped, ragged, gap = reasons & CLIPPED != 0, reasons & RAGGED != 0, head + reads["gap_at"]
    clipped_tail = clipped & (reads["length"] - primary["end"] >= least_clip)
    kinds = [
        (ragged | clipped & (primary["begin"] >= least_clip), head, elsewhere),
        (ragged | clipped_tail | (reasons & HALF_MAPPED != 0), head + primary["span"] - 1, elsewhere),
        (reasons & GAPPED != 0, gap, gap + reads["gap"]),
    ]
    return np.abs(np.concatenate([np.stack(places)[:, which & (head != 0)] for which, *places in kinds], axis=1))
