"""Genes from a GTF or GFF3 file, as Ensembl, GENCODE, RefSeq and UCSC write them."""

import logging
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from destruct.errors import InputError
from destruct.formats.fasta.contig_names import find_contig
from destruct.formats.gtf.features import REMEDY, Features, Key, Label, Pieces, read_features
from destruct.model.genes import Gene, Genes, Transcript
from destruct.model.genome import Contigs

log = logging.getLogger(__name__)

# RefSeq names contigs by accession, and its GTF files do not say which chromosome each is.
_ACCESSION = re.compile(r"NC_(\d{6})(?:\.\d+)?")
_CHROMOSOME_OF_ACCESSION = (
    {number: str(number) for number in range(1, 23)}  # human
    | {23: "X", 24: "Y", 12920: "MT"}
    | {66 + number: str(number) for number in range(1, 20)}  # mouse
    | {86: "X", 87: "Y", 5089: "MT"}
)

_Isoform = tuple[Label, Pieces]


def read_genes(path: Path, contigs: Contigs) -> Genes:
    """The stranded genes that lie on these contigs."""
    features = read_features(path)
    loci = _isoforms_by_gene(features)
    if not loci:
        raise InputError(path, "it holds no gene, exon or CDS line with a strand and an identifier", REMEDY)
    names = dict.fromkeys(contig for contig, _, _ in loci)
    contig_of = {name: _reference_name(name, features, contigs) for name in names}
    genes = []
    for (name, key, strand), isoforms in loci.items():
        if contig := contig_of[name]:
            label = features.genes.get((name, key)) or isoforms[0][0]
            transcripts = tuple(_chosen_transcripts(isoforms))
            identifier = label.identifier
            genes.append(Gene(identifier, label.name or identifier, contig, "+" if strand == "+" else "-", transcripts))
    if not genes:
        raise InputError(
            path,
            f"none of its contigs ({', '.join(list(names)[:3])}) is in the reference ({', '.join(contigs.names[:3])})",
            "Give the annotation that was made for this reference",
        )
    if beyond := sum(gene.end > contigs.length_of(gene.contig) for gene in genes):
        log.warning("%s: %d genes run past the ends of their contigs. Is it for another assembly?", path, beyond)
    return Genes(genes)


def _reference_name(name: str, features: Features, contigs: Contigs) -> str | None:
    accession = _ACCESSION.fullmatch(name)
    chromosome = features.chromosomes.get(name) or (accession and _CHROMOSOME_OF_ACCESSION.get(int(accession[1])))
    return find_contig(name, contigs) or (find_contig(chromosome, contigs) if chromosome else None)


def _isoforms_by_gene(features: Features) -> dict[tuple[str, str, str], list[_Isoform]]:
    """Transcripts by contig, gene and strand. A gene that lists no exons counts as one exon."""
    loci: dict[tuple[str, str, str], list[_Isoform]] = {}
    for key, pieces in features.pieces.items():
        label = features.transcripts.get(key) or features.genes.get(key) or Label(key[1])
        loci.setdefault((*_gene_of(key, features), pieces.strand), []).append((label, pieces))
    for key, pieces in features.extents.items():
        loci.setdefault((*key, pieces.strand), [(features.genes[key], pieces)])
    return {locus: isoforms for locus, isoforms in loci.items() if locus[2] in ("+", "-")}


def _gene_of(key: Key, features: Features) -> Key:
    for _ in range(2):  # a mature microRNA hangs from its primary transcript
        label = features.transcripts.get(key)
        if label and label.parent:
            key = key[0], label.parent
        if key in features.genes:
            break
    return key


def _chosen_transcripts(isoforms: list[_Isoform]) -> Iterator[Transcript]:
    """The principal transcript, and then those needed to cover the whole gene."""
    covered: tuple[int, int] | None = None
    for label, pieces in sorted(isoforms, key=_preference):
        bounds = pieces.exons + pieces.coding
        start, end = min(bounds), max(bounds)
        if covered is None or start < covered[0] or end > covered[1]:
            covered = (min(start, covered[0]), max(end, covered[1])) if covered else (start, end)
            coding = (min(pieces.coding), max(pieces.coding)) if pieces.coding else None
            exons = _merged(zip(bounds[::2], bounds[1::2], strict=True))
            yield Transcript(label.identifier, exons, coding, pieces.phase)


def _preference(isoform: _Isoform) -> tuple[int, int, int, str]:
    """The annotation's own choice first, then the longest protein, then the longest transcript."""
    label, pieces = isoform
    coding, exons = pieces.coding, pieces.exons
    return label.rank, sum(coding[::2]) - sum(coding[1::2]), sum(exons[::2]) - sum(exons[1::2]), label.identifier


def _merged(intervals: Iterable[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
    merged: list[tuple[int, int]] = []
    for start, end in sorted(intervals):
        if merged and start < merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return tuple(merged)
