"""Discordant pairs as evidence (Layer et al. 2012, algorithms 1 and 2)."""

import numpy as np

from destruct.callers.intervals.evidence import Evidence, Kind, Reach, is_sure, join_ends, make_items
from destruct.model.arrays import Floats, Ints, Rows
from destruct.model.evidence import DISCORDANT
from destruct.model.genome import Contigs
from destruct.model.library import Library
from destruct.settings.intervals import IntervalsSettings


def pair_evidence(
    reads: Rows, number: int, library: Library, contigs: Contigs, settings: IntervalsSettings
) -> Evidence:
    """Evidence from those of the scan's fragments that belong to one library."""
    own, mate = reads[0::2], reads[1::2]
    usable = (own["library"] == number) & (own["reasons"] & DISCORDANT > 0) & (own["mate"] != 0)
    usable &= (own["primary"]["head"] != 0) & ((mate["primary"]["head"] != 0) | (mate["flag"] == 0))
    usable &= is_sure(own["primary"], settings) | ((mate["flag"] != 0) & is_sure(mate["primary"], settings))
    own, mate = own[usable], mate[usable]

    outer, inner = _extent(own)
    mate_outer, mate_inner = np.where(mate["flag"] == 0, _likely_extent(own["mate"], library, settings), _extent(mate))
    apparent = 1 - outer - mate_outer
    # A read that holds a deletion in its own alignment makes its pair look long, but the break is not between them.
    length = apparent - own["gap"].clip(0) - mate["gap"].clip(0)
    limit = library.mean + settings.discordant_deviations * library.deviation
    kept = ~((outer * np.sign(mate_outer) < 0) & (apparent > library.longest) & (length <= limit))

    table = log_share_longer(library, settings)
    ends = [_reach(a[kept], b[kept], len(table), settings) for a, b in ((outer, inner), (mate_outer, mate_inner))]
    sure = is_sure(own["primary"], settings) & ((mate["flag"] == 0) | is_sure(mate["primary"], settings))
    items = make_items(int(kept.sum()), Kind.PAIR, settings.pair_weight, library.sample, ~sure[kept])
    return Evidence(items, *join_ends(ends[0], ends[1], contigs), table)


def log_share_longer(library: Library, settings: IntervalsSettings) -> Floats:
    """The paper's D, in logs: the share of fragments longer than each distance, as far as a pair may reach."""
    share = np.zeros(int(library.mean + settings.reach_deviations * library.deviation) + 1)
    longer = library.length_share[:0:-1].cumsum()[::-1][: len(share)]
    share[: len(longer)] = longer
    return np.log(share.clip(settings.edge_probability))


def _extent(reads: Rows) -> tuple[Ints, Ints]:
    """Oriented coordinates of each alignment's 5' and 3' ends."""
    piece = reads["primary"]
    return piece["head"], piece["head"] + piece["span"] - 1


def _likely_extent(start: Ints, library: Library, settings: IntervalsSettings) -> tuple[Ints, Ints]:
    """The same for a mate whose record is missing, as in a slice. It may be clipped, so little of it is sure."""
    forward = start > 0
    outer = np.where(forward, start, start - library.read_length + 1)
    return outer, np.where(forward, start + settings.min_piece - 1, start)


def _reach(outer: Ints, inner: Ints, table_length: int, settings: IntervalsSettings) -> Reach:
    """The break lies beyond the read, and is as likely at each base as the fragment is to get that far.

    Every read that meets homology is aligned through it. If that cost anything, the product of many would exclude
    the true break.
    """
    begin = np.maximum(inner - settings.overhang, outer)
    covered = np.minimum(begin - outer, table_length - 1)
    return Reach(begin, begin + table_length - 1 - covered, table_at=covered)
