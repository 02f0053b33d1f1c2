"""Break-end VCFs for PURPLE and LINX, in place of those of ESVEE or GRIDSS."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from destruct.export.homology import exact_homology, inexact_homology
from destruct.export.links import End, chain_links
from destruct.export.results import Stored
from destruct.formats.vcf.header import field_line, opening_lines
from destruct.formats.vcf.text import contig_text, sample_text, value_text
from destruct.formats.vcf.writer import write_indexed
from destruct.model.bases import reverse_complement
from destruct.model.calls import AlleleCounts, Call, InfoField
from destruct.model.genome import Genome
from destruct.model.junction import Junction

log = logging.getLogger(__name__)

_INFO = (
    InfoField("SVTYPE", "1", "String", "Type of the junction"),
    InfoField("MATEID", "1", "String", "ID of the breakend at the junction's other end"),
    InfoField("EVENT", "1", "String", "Name of the call in destruct's own files"),
    InfoField("IMPRECISE", "0", "Flag", "No read crosses the junction"),
    InfoField("CIPOS", "2", "Integer", "Offsets from POS within which the break lies"),
    InfoField("HOMLEN", "1", "Integer", "Length of the microhomology"),
    InfoField("HOMSEQ", "1", "String", "Microhomology, on the forward strand at POS"),
    InfoField("IHOMPOS", "2", "Integer", "Offsets from POS between which the two loci are alike"),
    InfoField("SEGALEN", "1", "Integer", "Reference bases beside this end that the supporting fragments cover"),
    InfoField("ASMLNKS", ".", "String", "ID of the breakend that faces this one across a templated insertion"),
    InfoField("LOCAL_LINKED_BY", ".", "String", "Name of the templated insertion at this end"),
    InfoField("REMOTE_LINKED_BY", ".", "String", "Name of the templated insertion at the other end"),
    InfoField("TAF", "1", "Float", "Allele fraction of this end in the tumour"),
)
_FORMAT = (
    InfoField("GT", "1", "String", "Not called"),
    InfoField("VF", "1", "Integer", "Fragments that support the junction"),
    InfoField("BVF", "1", "Integer", "The same for a single breakend, and otherwise 0"),
    InfoField("SF", "1", "Integer", "Of those, fragments with a read across the break"),
    InfoField("DF", "1", "Integer", "Of those, fragments with the break between their reads"),
    InfoField("REF", "1", "Integer", "Reference fragments with a read across this end; for a short variant, all"),
    InfoField("REFPAIR", "1", "Integer", "Other reference fragments across this end"),
    InfoField("AF", "1", "Float", "Allele fraction of this end: VF over the sum of VF, REF and REFPAIR"),
)
_TYPES = {"deletion": "DEL", "duplication": "DUP", "inversion": "INV", "translocation": "BND"}
_SHORT = 1000  # between the ends of a deletion, duplication or insertion for which PURPLE leaves REFPAIR out


@dataclass(frozen=True)
class _Speller:
    flanks: Mapping[str, tuple[str, str]]
    genome: Genome | None
    as_gridss: bool
    columns: Sequence[Sequence[int]]  # for each sample column, the samples of the run that it pools

    def records(self, calls: Sequence[Call]) -> Iterator[tuple[str, int, str]]:
        """Each with its contig and position."""
        links: dict[End, tuple[End, str]] = {}
        for one, other in chain_links(calls):
            name = f"asm{one[0]}-{other[0]}"  # LINX knows an assembled link by `asm`
            links[one], links[other] = (other, name), (one, name)
        for call in calls:
            for place, end in enumerate(call.junction.ends):
                base, allele = self._allele(call, place)
                samples = [_sample(call.junction, place, [call.counts[each] for each in pool]) for pool in self.columns]
                info = self._placement(call, place) | _linking(call, place, links) | {"TAF": samples[-1]["AF"]}
                cells = (
                    *(contig_text(end.contig), str(end.position + 1), _name(call, place), base, allele),
                    *(value_text(round(call.quality, 1)), "PASS"),
                    ";".join(key if value is True else f"{key}={value_text(value)}" for key, value in info.items()),
                    ":".join(samples[0]),
                    *(":".join(map(value_text, sample.values())) for sample in samples),
                )
                yield end.contig, end.position, "\t".join(cells)

    def _allele(self, call: Call, place: int) -> tuple[str, str]:
        junction, (before, after) = call.junction, self.flanks[call.name]
        end, mate = junction.ends[place], junction.ends[place - 1]
        # The last kept base and what follows it, as read on leaving this end.
        inserted = junction.inserted if junction.inserted_end is None else junction.inserted_end
        leaving = reverse_complement(inserted + after[0]) if place else before[-1] + junction.inserted
        bracket = "]" if mate.side == "+" else "["
        target = f"{bracket}{contig_text(mate.contig)}:{mate.position + 1}{bracket}" if _is_mated(junction) else "."
        if end.side == "+":
            return leaving[0], leaving + target
        return reverse_complement(leaving[0]), target + reverse_complement(leaving)

    def _placement(self, call: Call, place: int) -> dict[str, object]:
        junction, end = call.junction, call.junction.ends[place]
        info: dict[str, object] = {"SVTYPE": "BND" if self.as_gridss else _type(junction), "EVENT": call.name}
        if _is_mated(junction):
            info["MATEID"] = _name(call, 1 - place)
        if not junction.precise:
            info["IMPRECISE"] = True
        info["CIPOS"] = end.interval
        if _is_mated(junction) and junction.precise:
            if bases := self._homology(call, place):
                info |= {"HOMLEN": len(bases), "HOMSEQ": bases}
            info["IHOMPOS"] = inexact_homology(self.genome, junction, place) if self.genome else end.interval
        if "CHAIN" not in call.info and call.fit.template_lengths[place]:  # a step's fit is that of its whole chain
            info["SEGALEN"] = call.fit.template_lengths[place]
        return info

    def _homology(self, call: Call, place: int) -> str:
        end = call.junction.ends[place]
        if self.genome is None or not call.junction.homology:
            return exact_homology(call.junction, *self.flanks[call.name])[place]
        low, high = (end.position + (end.side == "+") + offset for offset in end.interval)
        return self.genome.fetch(end.contig, low, high)


def export_purple(stored: Stored, folder: Path, genome: Genome | None, as_gridss: bool) -> None:
    """For each tumour, its somatic file and, given a normal, the germline one."""
    flanks, contigs, samples = stored.flanks(), stored.call_set.contigs, stored.call_set.samples
    header = [*opening_lines(contigs, genome.source if genome else "")]
    header += ['##FILTER=<ID=PASS,Description="All filters passed">']
    header += [field_line(kind, field) for kind, fields in (("INFO", _INFO), ("FORMAT", _FORMAT)) for field in fields]
    germline = stored.germline()
    for subject in stored.require_subjects():
        columns = [pool for pool in (stored.normals, [subject.place]) if pool]
        names = [sample_text(samples[pool[0]].name) for pool in columns]
        heading = "\t".join(["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", *names])
        speller = _Speller(flanks, genome, as_gridss, columns)
        files = {"somatic": stored.of_tumour(subject)} | ({"germline": germline} if stored.normals else {})
        for origin, calls in files.items():
            records = sorted(speller.records(calls), key=lambda record: (contigs.index[record[0]], record[1]))
            lines = [*header, heading, *(record[2] for record in records)]
            write_indexed(folder / f"{subject.stem}.sv.{origin}.vcf.gz", lines, contigs)
    if stored.normals and (unknown := sum(not call.somatic for call in stored.passing) - len(germline)):
        log.warning("%d passing junctions are in neither file, as the normal shows neither origin", unknown)


def _is_mated(junction: Junction) -> bool:
    """An insertion that reads do not span is two single breakends."""
    return junction.second is not None and junction.inserted_end is None


def _name(call: Call, place: int) -> str:
    return f"{call.name}_{place + 1}" if call.junction.second else call.name


def _type(junction: Junction) -> str:
    """PURPLE takes ESVEE's SVTYPE at its word, and an INS has no base between its ends."""
    if not _is_mated(junction):
        return "SGL"
    if junction.kind == "insertion":
        return "INS" if junction.ends[1].position == junction.first.position + 1 else "DEL"
    return _TYPES[junction.kind]


def _linking(call: Call, place: int, links: Mapping[End, tuple[End, str]]) -> dict[str, object]:
    info: dict[str, object] = {}
    if own := links.get((call.number, place)):
        (number, facing), name = own
        info |= {"ASMLNKS": f"sv{number}_{facing + 1}", "LOCAL_LINKED_BY": name}
    if remote := links.get((call.number, 1 - place)):
        info["REMOTE_LINKED_BY"] = remote[1]
    return info


def _sample(junction: Junction, place: int, pooled: Sequence[AlleleCounts]) -> dict[str, object]:
    split, spanning = sum(each.variant_split for each in pooled), sum(each.variant_spanning for each in pooled)
    at_end = [
        each.reference_by_end[place] if each.reference_by_end else (each.reference_split, each.reference_spanning)
        for each in pooled
    ]
    reads, pairs = map(sum, zip(*at_end, strict=True))
    if _type(junction) in ("DEL", "DUP", "INS") and junction.ends[1].position - junction.first.position <= _SHORT:
        reads, pairs = reads + pairs, 0  # only pairs that tell the alleles apart were counted, for either of them
    variant = split + spanning
    return {
        **{"GT": None, "VF": variant, "BVF": 0 if _is_mated(junction) else variant, "SF": split, "DF": spanning},
        **{"REF": reads, "REFPAIR": pairs, "AF": round(variant / max(variant + reads + pairs, 1), 4)},
    }
