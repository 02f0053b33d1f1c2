"""Known junctions, from a VCF or a BEDPE file."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from destruct.errors import InputError
from destruct.formats.bed.bedpe_reader import read_bedpe
from destruct.formats.fasta.contig_names import find_contig
from destruct.formats.files import sniff
from destruct.formats.vcf.reader import read_vcf
from destruct.model.genome import Contigs
from destruct.model.junction import BreakEnd, Junction


class KnownSite(NamedTuple):
    name: str
    junction: Junction


def read_known_sites(path: Path, contigs: Contigs) -> tuple[list[KnownSite], int]:
    """The junctions, and the number of records that describe none, as an SNV or a change in depth does."""
    if sniff(path) not in ("VCF", "BCF"):
        records = read_bedpe(path, contigs)
        return [KnownSite(each.name or f"line{each.row.line}", each.junction(contigs)) for each in records], 0
    calls = read_vcf(path, contigs).calls
    sites = [KnownSite(call.name, _on(contigs, each, path, call.name)) for call in calls for each in call.junctions]
    return sites, sum(not call.junctions for call in calls)


def _on(contigs: Contigs, junction: Junction, path: Path, name: str) -> Junction:
    def moved(end: BreakEnd) -> BreakEnd:
        contig = find_contig(end.contig, contigs)
        if contig is None or end.position > contigs.length_of(contig):
            cause = f"{name} lies at {end.contig}:{end.position + 1}, which the reference lacks"
            raise InputError(path, cause, "Use sites from the same genome build, or remove that record")
        return replace(end, contig=contig, position=min(max(end.position, 0), contigs.length_of(contig) - 1))

    return replace(junction, first=moved(junction.first), second=junction.second and moved(junction.second))
