"""Known junctions, from a VCF or a BEDPE file."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from destruct.errors import InputError
from destruct.formats.bed.bedpe_reader import BedpeRecord, read_bedpe
from destruct.formats.fasta.contig_names import find_contig
from destruct.formats.results.table import write_table
from destruct.formats.vcf.junctions import reversed_junction
from destruct.formats.vcf.reader import VcfCall, VcfCalls, is_vcf, read_vcf
from destruct.model.genome import Contigs
from destruct.model.junction import BreakEnd, Junction

log = logging.getLogger(__name__)

UNTYPED = "untyped.tsv"

_NO_JUNCTION = "it describes no junction, being a small variant or a change in depth alone"
_NAMED_IN_LOG = 5


class KnownSite(NamedTuple):
    name: str
    junction: Junction
    call: VcfCall | None = None  # if it came from a VCF
    line: int = 0

    @property
    def size(self) -> int | None:
        """Of a deletion, duplication or insertion, if that is known. An inversion has two ends at any size."""
        junction = self.junction
        if junction.kind == "insertion" and (junction.inserted_end is not None or not junction.inserted):
            stated = self.call.info.get("SVLEN", "").lstrip("+-") if self.call else ""
            return int(stated) or None if stated.isdecimal() else None
        if junction.kind == "inversion" or junction.size is None:
            return None
        return junction.size + len(junction.inserted) * (junction.kind == "duplication")

    def set_aside(self, reason: str) -> "Unusable":
        end = self.junction.first
        return Unusable(
            self.name, self.line, self.call.place if self.call else f"{end.contig}:{end.position + 1}", reason
        )


class Unusable(NamedTuple):
    name: str
    line: int
    place: str
    reason: str


class KnownSites(NamedTuple):
    sites: list[KnownSite]
    unusable: list[Unusable]


def read_sites(path: Path, contigs: Contigs) -> KnownSites:
    """A record that cannot be used is set aside with a warning, unless that leaves nothing."""
    return sites_of(path, read_vcf(path, contigs), contigs) if is_vcf(path) else _gathered(path, _bedpe(path, contigs))


def sites_of(path: Path, vcf: VcfCalls, contigs: Contigs) -> KnownSites:
    used = {end.contig for call in vcf.calls for junction in call.junctions for end in junction.ends}
    for name, length in vcf.lengths.items():
        if name in used and length and (ours := find_contig(name, contigs)) and length != contigs.length_of(ours):
            lengths = f"{length:,} bases there and {contigs.length_of(ours):,} in the reference"
            log.warning("%s: contig %s has %s. Is it for another genome build?", path, name, lengths)
            break
    return _gathered(path, (each for call in vcf.calls for each in _of_call(call, contigs)))


def write_untyped(folder: Path, unusable: Sequence[Unusable]) -> None:
    write_table(folder / UNTYPED, ("site", "line", "place", "reason"), sorted(unusable, key=lambda each: each.line))


def _gathered(path: Path, found: Iterator[KnownSite | Unusable]) -> KnownSites:
    known = KnownSites([], [])
    for each in found:
        known.sites.append(each) if isinstance(each, KnownSite) else known.unusable.append(each)
    faults = [each for each in known.unusable if each.reason != _NO_JUNCTION]
    if faults and not known.sites:
        cause = f"none of its sites can be used; on line {faults[0].line:,}, {faults[0].name}: {faults[0].reason}"
        raise InputError(path, cause, "Give structural variants of the same genome build, as VCF or BEDPE")
    for each in faults[:_NAMED_IN_LOG]:
        log.warning("%s: line %s, %s, is left untyped: %s", path, f"{each.line:,}", each.name, each.reason)
    if len(faults) > _NAMED_IN_LOG:
        log.warning("%s: %s more records cannot be used", path, f"{len(faults) - _NAMED_IN_LOG:,}")
    if others := len(known.unusable) - len(faults):
        log.warning("%s: %s records describe no junction, and are left untyped", path, f"{others:,}")
    return known


def _of_call(call: VcfCall, contigs: Contigs) -> Sequence[KnownSite | Unusable]:
    reason = call.fault or _NO_JUNCTION
    try:
        if call.junctions:
            return [KnownSite(call.name, _on(contigs, junction), call, call.line) for junction in call.junctions]
    except LookupError as error:
        reason = str(error)
    return [Unusable(call.name, call.line, call.place, reason)]


def _bedpe(path: Path, contigs: Contigs) -> Iterator[KnownSite | Unusable]:
    for record in read_bedpe(path):
        name, line = record.name or f"line{record.row.line}", record.row.line
        try:
            yield KnownSite(name, _renamed(record, contigs).junction(contigs), line=line)
        except (LookupError, InputError) as error:
            reason = error.cause.partition(": ")[2] if isinstance(error, InputError) else str(error)
            yield Unusable(name, line, f"{record.first.contig}:{record.first.start + 1}", reason)


def _renamed(record: BedpeRecord, contigs: Contigs) -> BedpeRecord:
    first, *second = (
        region._replace(contig=_contig_of(region.contig, region.start, contigs))
        for region in filter(None, (record.first, record.second))
    )
    return replace(record, first=first, second=second[0] if second else None)


def _on(contigs: Contigs, junction: Junction) -> Junction:
    def moved(end: BreakEnd) -> BreakEnd:
        contig = _contig_of(end.contig, end.position, contigs)
        return replace(end, contig=contig, position=min(max(end.position, 0), contigs.length_of(contig) - 1))

    junction = replace(junction, first=moved(junction.first), second=junction.second and moved(junction.second))
    ranks = [contigs.index[end.contig] for end in junction.ends]
    return reversed_junction(junction) if ranks[-1] < ranks[0] else junction


def _contig_of(name: str, position: int, contigs: Contigs) -> str:
    contig = find_contig(name, contigs)
    if contig is None or position > contigs.length_of(contig):
        raise LookupError(f"it lies at {name}:{position + 1}, which the reference lacks")
    return contig
