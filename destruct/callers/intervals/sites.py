"""Evidence from BEDPE files: known sites, copy-number edges, or another caller's calls (Layer et al. 2012, 5.2.3)."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from destruct.callers.intervals.evidence import NO_SAMPLE, Evidence, Kind, Reach, join_ends, make_items
from destruct.formats.bed.bedpe_reader import BedpeRecord, read_bedpe
from destruct.model.genome import Contigs
from destruct.model.junction import BreakEnd, Junction, Side
from destruct.settings.intervals import IntervalsSettings

log = logging.getLogger(__name__)

WIDEST_SITE = 1_000_000  # a curve holds a number for each base
HEAVIEST_SITE = 1000

_SIDES_OF_TYPE: dict[str, list[tuple[Side, Side]]] = {
    "DEL": [("+", "-")],
    "DUP": [("-", "+")],
    "INV": [("+", "+"), ("-", "-")],
}
_TYPE = re.compile(r"(?i)(DEL)(?:ETION)?|(DUP)(?:LICATION)?|(INV)(?:ERSION)?")
_FIELD = re.compile(r"(?i)(TYPE|WEIGHT|SAMPLE)[:=](.*)")


@dataclass(frozen=True)
class Site:
    name: str
    junctions: tuple[Junction, ...]  # one for each orientation that it may have
    oriented: bool  # whether those are stated, not merely possible
    weight: int
    sample: int


def read_sites(
    paths: Sequence[Path], contigs: Contigs, samples: Sequence[str], settings: IntervalsSettings
) -> list[Site]:
    sites = []
    for path in paths:
        own = [_site(record, contigs, samples, settings) for record in read_bedpe(path, contigs)]
        if single := sum(site.junctions[0].second is None for site in own):
            log.warning("%s: %d lines have only one end, so they cannot be pooled with other evidence", path, single)
        sites += own
    return sites


def site_evidence(sites: Sequence[Site], contigs: Contigs) -> Evidence:
    """Each end is equally likely anywhere in its interval."""
    rows = [
        (
            *_oriented(junction.first, contigs),
            *_oriented(junction.second, contigs),
            site.weight,
            site.sample,
            site.oriented,
        )
        for site in sites
        for junction in site.junctions
        if junction.second
    ]
    *bounds, weight, sample, oriented = np.array(rows, np.int64).reshape(-1, 7).T
    items = make_items(len(rows), Kind.SITE, weight, sample)
    items["oriented"] = oriented
    first, second = Reach(bounds[0], bounds[1]), Reach(bounds[2], bounds[3])
    return Evidence(items, *join_ends(first, second, contigs, ordered=True))


def _oriented(end: BreakEnd, contigs: Contigs) -> tuple[int, int]:
    low, high = (contigs.to_global(end.contig, end.position + offset) for offset in end.interval)
    return (low, high) if end.side == "+" else (-high, -low)


def _site(record: BedpeRecord, contigs: Contigs, samples: Sequence[str], settings: IntervalsSettings) -> Site:
    matches = (_FIELD.fullmatch(part.strip()) for cell in record.extra for part in cell.split(";"))
    fields = {match[1].upper(): match[2] for match in matches if match}
    weight, sample = fields.get("WEIGHT", str(settings.site_weight)), fields.get("SAMPLE")
    if not re.fullmatch(r"[0-9]{1,9}", weight) or int(weight) > HEAVIEST_SITE:
        raise record.row.error(f"{weight[:40]!r} is not a weight", f"Give a whole number from 0 to {HEAVIEST_SITE}")
    if sample is not None and sample not in samples:
        raise record.row.error(f"no input is the sample {sample[:40]!r}", f"Name one of {', '.join(samples)}")
    if any(end.end - end.start > WIDEST_SITE for end in (record.first, record.second) if end):
        raise record.row.error(f"an end is wider than {WIDEST_SITE:,} bases", "Give each edge of a segment as one end")
    junctions, oriented = _orientations(record, fields.get("TYPE"), contigs)
    name = record.name or f"line{record.row.line}"
    return Site(name, junctions, oriented, int(weight), NO_SAMPLE if sample is None else samples.index(sample))


def _orientations(record: BedpeRecord, stated_type: str | None, contigs: Contigs) -> tuple[tuple[Junction, ...], bool]:
    """A TYPE field outranks the strands, which LUMPY's files fill with `+`; a bare type only stands in for them."""
    strands = record.sides[: 2 if record.second else 1]
    possible: list[list[Side]] = [[side] if side else ["+", "-"] for side in strands]
    by_strand = [replace(record, sides=(sides[0], sides[-1])).junction(contigs) for sides in product(*possible)]
    labels = [stated_type] if stated_type else () if all(strands) else record.extra[:1]
    kind = next((match[0][:3].upper() for label in labels if (match := _TYPE.fullmatch(label))), None)
    first, second = by_strand[0].first, by_strand[0].second
    if kind is None or second is None or first.contig != second.contig:
        return tuple(by_strand), all(strands)
    ends = ((replace(first, side=one), replace(second, side=other)) for one, other in _SIDES_OF_TYPE[kind])
    return tuple(replace(by_strand[0], first=one, second=other) for one, other in ends), True
