"""The header of calls.vcf.gz."""

from collections.abc import Iterable, Iterator
from typing import Any, cast
from urllib.parse import quote

from destruct import __version__
from destruct.formats.vcf.text import contig_text, escape, header_fields, quoted, sample_text, unescape
from destruct.model.calls import CallSet, InfoField, Role, Sample
from destruct.model.genome import Contigs

ALLELES = {
    "DEL": "Deletion",
    "DUP:TANDEM": "Tandem duplication",
    "INS": "Insertion whose whole sequence is not known",
    "INV": "Inversion, both of whose junctions were found",
}

INFO_FIELDS = (
    InfoField("SVTYPE", "1", "String", "DEL, DUP, INS, INV or BND"),
    InfoField("END", "1", "Integer", "Last base of the variant"),
    InfoField(
        "SVLEN", ".", "Integer", "Bases deleted (negative), duplicated, inverted or inserted; for <INS>, at least"
    ),
    InfoField("STRANDS", "1", "String", "Side kept at this end and the other: + up to the break, - from it on"),
    InfoField("MATEID", ".", "String", "ID of the breakend at the junction's other end"),
    InfoField("JUNCTIONS", ".", "String", "The two calls that make up an <INV>, as named in the tables"),
    InfoField("IMPRECISE", "0", "Flag", "No read crosses the junction, so it is not known to the base"),
    InfoField("CIPOS", "2", "Integer", "Offsets from POS within which the break lies"),
    InfoField("CIEND", "2", "Integer", "Offsets from END within which the break lies"),
    InfoField("HOMLEN", ".", "Integer", "Length of the microhomology at the junction"),
    InfoField("HOMSEQ", ".", "String", "Microhomology, on the forward strand at POS"),
    InfoField("SVINSSEQ", ".", "String", "Bases inserted at the junction, on the forward strand"),
    InfoField("LEFT_SVINSSEQ", ".", "String", "Beginning of an inserted sequence that reads do not span"),
    InfoField("RIGHT_SVINSSEQ", ".", "String", "End of an inserted sequence that reads do not span"),
    InfoField("ALTERNATIVES", ".", "String", "Other places that fit an ambiguous end as well, as contig:position:side"),
    InfoField("SOMATIC", "0", "Flag", "Present in a tumour and absent from the normal"),
    InfoField("SOMATICSCORE", "1", "Integer", "Phred-scaled confidence that the variant is somatic"),
    InfoField("EVENT", "1", "String", "Name shared by the records of one rearrangement"),
    InfoField("EVENTTYPE", "1", "String", "Kind of that rearrangement"),
    InfoField("GENES", ".", "String", "Gene at or nearest to this end, and then the other"),
    InfoField("GENE_LOCATIONS", ".", "String", "Where each end lies in its gene"),
)

FORMAT_FIELDS = (
    InfoField("GT", "1", "String", "Genotype; for a tumour, 0/1 only says that fragments support the variant"),
    InfoField("GQ", "1", "Integer", "Genotype quality"),
    InfoField("PL", "G", "Integer", "Phred-scaled genotype likelihoods"),
    InfoField("AD", "R", "Integer", "Fragments that support the reference and the variant: SR plus PR"),
    InfoField("SR", "R", "Integer", "Of those, fragments with a read across the break"),
    InfoField("PR", "R", "Integer", "Of those, fragments with the break between their reads"),
    InfoField("VAF", "1", "Float", "Variant allele fraction"),
    InfoField("DEPTH_RATIO", "1", "Float", "Depth within a deletion or duplication over depth beside it"),
    InfoField("END_SR", ".", "Integer", "Reference fragments with a read across this end, and then the other"),
    InfoField("END_PR", ".", "Integer", "Reference fragments with this end between their reads, and then the other"),
)

_COLUMNS = ("#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO")


def opening_lines(contigs: Contigs, reference: str) -> Iterator[str]:
    """`reference` is the absolute path of the FASTA file, or empty."""
    yield "##fileformat=VCFv4.2"
    yield f"##source=destruct {__version__}"
    if reference:
        yield f"##reference=file://{quote(reference, errors='surrogateescape')}"
    for name, length in zip(contigs.names, contigs.lengths, strict=True):
        original = "" if contig_text(name) == name else f',Original="{escape(name)}"'
        yield f"##contig=<ID={contig_text(name)},length={length}{original}>"


def field_line(kind: str, field: InfoField) -> str:
    return f"##{kind}=<ID={field.key},Number={field.number},Type={field.type},Description={quoted(field.description)}>"


def header_lines(call_set: CallSet, reference: str = "") -> Iterator[str]:
    yield from opening_lines(call_set.contigs, reference)
    for name, meaning in ALLELES.items():
        yield f"##ALT=<ID={name},Description={quoted(meaning)}>"
    for name, meaning in {"PASS": "All filters passed", **call_set.filters}.items():
        yield f"##FILTER=<ID={name},Description={quoted(meaning)}>"
    for kind, fields in (("INFO", INFO_FIELDS + call_set.info_fields), ("FORMAT", FORMAT_FIELDS)):
        yield from (field_line(kind, field) for field in fields)
    for sample in call_set.samples:
        yield f'##SAMPLE=<ID={escape(sample.name)},Role={sample.role},Path="{escape(sample.path)}">'
    names = [sample_text(sample.name) for sample in call_set.samples]
    yield "\t".join([*_COLUMNS, "FORMAT", *names] if names else _COLUMNS)


def parse_header(lines: Iterable[str]) -> CallSet:
    """The inverse of `header_lines`: a call set without its calls."""
    found: dict[str, list[dict[str, Any]]] = {"contig": [], "FILTER": [], "INFO": [], "SAMPLE": []}
    for line in lines:
        if not line.startswith("##"):
            break
        if (kind := line[2:].partition("=")[0]) in found:
            found[kind].append(header_fields(line))
    names = (unescape(contig["Original"]) if "Original" in contig else contig["ID"] for contig in found["contig"])
    standard = {field.key for field in INFO_FIELDS}
    return CallSet(
        contigs=Contigs(tuple(names), tuple(int(contig["length"]) for contig in found["contig"])),
        samples=tuple(
            Sample(unescape(sample["ID"]), cast(Role, sample["Role"]), unescape(sample["Path"]))
            for sample in found["SAMPLE"]
        ),
        calls=(),
        filters={each["ID"]: each["Description"] for each in found["FILTER"] if each["ID"] != "PASS"},
        info_fields=tuple(
            InfoField(each["ID"], each["Number"], each["Type"], each["Description"])
            for each in found["INFO"]
            if each["ID"] not in standard
        ),
    )
