"""The lines of a GTF or GFF3 file, gathered by transcript.

A human annotation has millions of lines, nearly all of them exons and coding stretches. Only the transcript's name is
taken from those; whole attribute lists are parsed once for each gene and transcript.
"""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from destruct.errors import InputError
from destruct.formats.numbers import NotWhole, whole_number
from destruct.formats.text import read_lines

REMEDY = "Give a gene annotation in GTF or GFF3, such as those of Ensembl, GENCODE or RefSeq"

_OR_COMMENT = f"{REMEDY}; begin a title or a note with #"
_COLUMNS = 9
_PIECES = ("exon", "CDS")
_IGNORED = frozenset(
    {"UTR", "five_prime_utr", "three_prime_utr", "five_prime_UTR", "three_prime_UTR", "5UTR", "3UTR", "intron"}
    | {"start_codon", "stop_codon", "Selenocysteine", "biological_region", "match", "cDNA_match"}
)
_PRINCIPAL_TAGS = ("MANE_Select", "MANE Select", "Ensembl_canonical", "RefSeq Select")  # the best first
_GTF_GENE = re.compile(r'; *(gene(?:_id|_name)?) +"?([^";]*)')
_GFF_START = re.compile(r"[^\s=;]+=")
_GTF_OWNER = re.compile(r'transcript_id +"?([^";]*)([";]?)')
_GTF_GENE_ID = re.compile(r'(?<!\w)gene_id +"?([^";]*)([";]?)')
_GFF_OWNER = re.compile(r"Parent=([^;]*)(;?)")

Key = tuple[str, str]  # contig and identifier, for X and Y may share identifiers


@dataclass(slots=True)
class Label:
    """What a gene's or a transcript's own line says of it."""

    identifier: str
    name: str = ""
    parent: str = ""
    rank: int = len(_PRINCIPAL_TAGS)  # lower for a transcript that the annotation prefers


@dataclass(slots=True)
class Pieces:
    """A transcript's intervals, as start, end, start, end and so on; 0-based and half-open."""

    strand: str
    exons: "array[int]" = field(default_factory=lambda: array("q"))
    coding: "array[int]" = field(default_factory=lambda: array("q"))
    phase: int = 0  # of the coding stretch that is translated first
    first_coding: int | None = None  # its start, negated on the minus strand


@dataclass
class Features:
    genes: dict[Key, Label] = field(default_factory=dict)
    transcripts: dict[Key, Label] = field(default_factory=dict)
    pieces: dict[Key, Pieces] = field(default_factory=dict)  # by transcript, or by gene where exons hang from one
    extents: dict[Key, Pieces] = field(default_factory=dict)  # by gene, from its own line
    chromosomes: dict[str, str] = field(default_factory=dict)  # the names of accessions, where the file gives them
    reused: dict[Key, Key] = field(default_factory=dict)  # for an identifier that several genes use, its latest key

    def transcript_key(self, contig: str, identifier: str, gene: str) -> Key:
        """NCBI gives one identifier to transcripts of different genes. Each after the first gets a key of its own."""
        first = self.transcripts.get((contig, identifier))
        return contig, identifier if first is None or first.parent == gene else f"{identifier}\t{gene}"


class _Run(NamedTuple):
    """The transcript of the last line. A line that has the same contig and `naming` adds to it too."""

    contig: str
    naming: str
    pieces: Pieces


def read_features(path: Path) -> Features:
    features = Features()
    take = None
    run: _Run | None = None
    for number, columns in _rows(path):
        try:
            if run and columns[2] in _PIECES and run.naming in columns[8] and run.contig == columns[0]:
                _add_piece(run.pieces, columns)
            elif columns[8] != ".":
                take = take or (_take_gff if _GFF_START.match(columns[8]) else _take_gtf)
                run = take(features, columns)
        except (ValueError, OverflowError) as error:
            if isinstance(error, NotWhole) and error.rounded:
                raise InputError(path, f"line {number}: {error}", error.remedy) from None
            raise InputError(path, f"line {number} does not give a start and an end, in order", REMEDY) from None
    return features


def _rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    may_be_header = True
    for number, line in enumerate(read_lines(path), 1):
        columns = line.split("\t", _COLUMNS - 1)
        if len(columns) < _COLUMNS or line[0] in '#"\t':
            if line.startswith(("##FASTA", ">")):
                return
            if not (text := line.strip(' \t"')) or text.startswith(("#", "track ", "browser ")):
                continue
            columns = [_unquoted(each) for each in (columns if len(columns) == _COLUMNS else line.split(None, 8))]
            if len(columns) < _COLUMNS:
                raise InputError(path, f"line {number} has {len(columns)} columns, not {_COLUMNS}", _OR_COMMENT)
        if may_be_header:
            may_be_header = False
            if not columns[3][:1].isdigit() and not columns[4][:1].isdigit():
                continue
        if columns[2] not in _IGNORED:
            if columns[8].startswith('"'):
                columns[8] = _unquoted(columns[8])
            yield number, columns


def _unquoted(cell: str) -> str:
    """A cell as it was before a spreadsheet saved it."""
    return cell[1:-1].replace('""', '"') if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def _take_gtf(features: Features, columns: list[str]) -> _Run | None:
    contig, kind, text = columns[0], columns[2], columns[8]
    if kind not in ("gene", "transcript", *_PIECES):
        return None
    match = None if kind == "gene" else _GTF_OWNER.search(text)
    owner, of_gene = match[1] if match else "", _GTF_GENE_ID.search(text)
    known = features.transcripts.get((contig, owner))
    if not (gene_id := (of_gene and of_gene[1].strip()) or (known.parent if known else owner)):
        return None
    key = features.transcript_key(contig, owner, gene_id) if owner else (contig, gene_id)
    if not owner or key not in features.transcripts:
        attributes = {name: value.strip() for name, value in _GTF_GENE.findall(";" + text)}
        gene = features.genes.setdefault((contig, gene_id), Label(gene_id))
        gene.name = gene.name or attributes.get("gene_name") or attributes.get("gene", "")
        if owner:
            features.transcripts[key] = Label(owner, parent=gene_id, rank=_rank(text))
    if kind == "transcript":
        return None
    pieces = _add_line(features.extents if kind == "gene" else features.pieces, key, columns)
    if not (match and of_gene and owner and match[2] and of_gene[2]):
        return None
    return _Run(contig, text[min(match.start(), of_gene.start()) : max(match.end(), of_gene.end())], pieces)


def _take_gff(features: Features, columns: list[str]) -> _Run | None:
    contig, kind, text = columns[0], columns[2], columns[8]
    if kind not in _PIECES:
        _take_gff_parent(features, columns)
    elif match := _GFF_OWNER.search(text):
        keys = [(contig, owner) for owner in match[1].strip().split(",")]
        owners = [_add_line(features.pieces, features.reused.get(key, key), columns) for key in keys]
        if match[2] and len(owners) == 1:
            return _Run(contig, match[0], owners[0])
    return None


def _take_gff_parent(features: Features, columns: list[str]) -> None:
    contig, kind, text = columns[0], columns[2], columns[8]
    attributes = dict(item.strip().split("=", 1) for item in text.split(";") if "=" in item)
    if kind == "region" and attributes.get("genome") == "chromosome" and "chromosome" in attributes:
        features.chromosomes[contig] = attributes["chromosome"]
    if not (key := attributes.get("ID")):
        return
    name = unquote(attributes.get("gene_name") or attributes.get("gene") or attributes.get("Name", ""))
    if kind.endswith("gene") and "Parent" not in attributes:
        features.genes[contig, key] = Label(unquote(attributes.get("gene_id") or key.removeprefix("gene-")), name)
        _add_line(features.extents, (contig, key), columns)
    else:
        identifier = unquote(attributes.get("transcript_id") or key)
        parent = attributes.get("Parent", "").partition(",")[0]
        own = features.transcript_key(contig, key, parent)
        features.transcripts[own] = Label(identifier, name, parent, _rank(text))
        if own != (contig, key) or own in features.reused:
            features.reused[contig, key] = own


def _rank(text: str) -> int:
    return next((rank for rank, tag in enumerate(_PRINCIPAL_TAGS) if tag in text), len(_PRINCIPAL_TAGS))


def _add_line(table: dict[Key, Pieces], key: Key, columns: list[str]) -> Pieces:
    if (pieces := table.get(key)) is None:
        pieces = table[key] = Pieces(columns[6])
    _add_piece(pieces, columns)
    return pieces


def _add_piece(pieces: Pieces, columns: list[str]) -> None:
    try:
        start, end = int(columns[3]) - 1, int(columns[4])
    except ValueError:
        start, end = whole_number(columns[3].strip()) - 1, whole_number(columns[4].strip())
    if not 0 <= start < end:
        raise ValueError
    if columns[2] != "CDS":
        pieces.exons.extend((start, end))
        return
    pieces.coding.extend((start, end))
    along = start if pieces.strand == "+" else -start
    if pieces.first_coding is None or along < pieces.first_coding:
        pieces.first_coding, pieces.phase = along, {"1": 1, "2": 2}.get(columns[7], 0)
