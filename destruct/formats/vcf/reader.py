"""Any caller's VCF or BCF, as junctions."""

import gzip
import logging
import re
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

from destruct.errors import InputError
from destruct.formats.files import stamp_of
from destruct.formats.numbers import whole_number
from destruct.formats.text import read_blocks, read_lines
from destruct.formats.vcf.junctions import allele_junctions, leftmost, reversed_junction
from destruct.formats.vcf.symbolic import Info, symbolic_type
from destruct.formats.vcf.text import header_fields
from destruct.model.genome import Contigs
from destruct.model.junction import BreakEnd, Junction

log = logging.getLogger(__name__)

# FORMAT keys that add up to the variant's support, tried in turn: Delly's, GRIDSS's, LUMPY's, AD and Manta's.
_SUPPORT_KEYS = (("DV", "RV"), ("VF",), ("SU",), ("AD",), ("SR", "PR"))
# Since VCF 4.4 these hold so many values for each ALT.
_FOR_EACH_ALLELE = {"SVLEN": 1, "SVCLAIM": 1, "HOMLEN": 1, "CN": 1, "CIPOS": 2, "CIEND": 2, "CILEN": 2}
_CALLERS = {
    "destruct": "##source=destruct ",
    "Delly": "##INFO=<ID=SRMAPQ,",
    "LUMPY": "##source=LUMPY",
    "Manta": "##source=GenerateSVCandidates",
    "GRIDSS": "##gridssVersion",
}
_VCF_START = re.compile(rb'^\s*"?(##fileformat=VCF|#CHROM\W+POS\W)', re.MULTILINE)
_MOST_TITLES = 10
_REMEDY = "Give a whole VCF or BCF file"


@dataclass(frozen=True)
class VcfCall:
    """One ALT of a record, or a pair of mates."""

    name: str  # the ID of its first record, or CHROM:POS if that has none
    junctions: tuple[Junction, ...]  # two for a whole inversion; none for an SNV or a change in depth alone
    filters: tuple[str, ...]  # empty for PASS and for `.`
    quality: float | None
    somatic: bool
    support: tuple[int | None, ...]  # variant fragments in each sample, as the caller counts them
    info: Mapping[str, str]  # as written in its first record, with an empty value for a flag
    sample_fields: tuple[Mapping[str, str], ...]  # each sample's FORMAT values, as written
    line: int = 0
    place: str = ""  # CHROM:POS
    allele: str = ""
    allele_number: int = 1  # as in GT
    fault: str = ""  # why it has no junctions, if it should have

    @property
    def svtype(self) -> str:
        """VCF 4.4 leaves SVTYPE out, since a symbolic allele says as much."""
        return symbolic_type(self.allele, self.info) if self.allele.startswith("<") else self.info.get("SVTYPE", "")

    @property
    def passed(self) -> bool:
        return not self.filters

    def genotype(self, sample: int) -> tuple[bool | None, ...]:
        """For each haplotype, whether it has this allele; None where that is not known."""
        alleles = re.split("[/|]", self.sample_fields[sample].get("GT", ".").lstrip("/|"))
        return tuple(int(each) == self.allele_number if each.isdecimal() else None for each in alleles)


@dataclass(frozen=True)
class VcfCalls:
    samples: tuple[str, ...]
    calls: tuple[VcfCall, ...]  # in the file's order
    caller: str  # empty unless the header shows it to be one of `_CALLERS`
    lengths: Mapping[str, int | None]  # of the contigs that the header or the records name, in order


def is_vcf(path: Path) -> bool:
    """Whether a regular file is BCF, or VCF in any of the forms that text may take."""
    stamp_of(path)
    if _is_bcf(path):
        return True
    with closing(read_blocks(path)) as blocks:
        return any(map(_VCF_START.search, islice(blocks, 1)))


def read_vcf(path: Path, contigs: Contigs | None = None) -> VcfCalls:
    """Each junction's ends are in the order of `contigs`, or else the file's. Contigs keep the file's names."""
    lengths: dict[str, int | None] = {}
    samples: tuple[str, ...] | None = None
    pairing, caller = _Pairing(), ""
    for number, line in vcf_lines(path):
        if not line.startswith("#"):
            columns = record_columns(path, number, line)
            lengths.setdefault(columns[0], None)
            pairing.add_record(number, columns)
        elif line.startswith("#CHROM"):
            samples = tuple(split_record(line)[9:])
        elif line.startswith("##contig="):
            fields = header_fields(line)
            lengths[fields.get("ID", "")] = int(fields["length"]) if fields.get("length", "").isdecimal() else None
        else:
            caller = caller or next((name for name, mark in _CALLERS.items() if line.startswith(mark)), "")
    if samples is None and all(call.fault for call in pairing.calls):
        raise InputError(path, "it has neither a VCF header nor records", _REMEDY)
    rank = {name: place for place, name in enumerate(dict.fromkeys([*(contigs.names if contigs else ()), *lengths]))}
    calls = (replace(call, junctions=tuple(_ordered(each, rank) for each in call.junctions)) for call in pairing.calls)
    return VcfCalls(samples or (), tuple(calls), caller, lengths)


def warn_of_faults(path: Path, calls: Sequence[VcfCall]) -> None:
    """For a command that goes on without the records that it cannot use."""
    if faulty := [call for call in calls if call.fault]:
        example = f"{faulty[0].name} on line {faulty[0].line:,}: {faulty[0].fault}"
        log.warning("%s: left out %s records that cannot be used, such as %s", path, f"{len(faulty):,}", example)


def vcf_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Header lines and records, with their numbers. Whatever stands above `##fileformat` is a title."""
    lines = enumerate(_bcf_lines(path) if _is_bcf(path) else read_lines(path), 1)
    first = list(islice(lines, _MOST_TITLES))
    start = next((place for place, (_, line) in enumerate(first) if line.lstrip('" ').startswith("##fileformat=")), 0)
    for number, line in chain(first[start:], lines):
        line = line.strip()
        if line.startswith('"#'):  # a spreadsheet quotes a line that holds quotes or commas
            yield number, line[1:].removesuffix('"').replace('""', '"')
        elif line.strip(',;"') and not line.startswith(("track ", "browser ")):
            yield number, line


def record_columns(path: Path, number: int, line: str) -> list[str]:
    """A short line is the mark of a file that was cut off, and so is not passed over."""
    if len(columns := split_record(line)) < 8:
        cause = f"line {number} is not a VCF record (it has {len(columns)} columns, not 8 or more)"
        raise InputError(path, cause, f"{_REMEDY}, with tabs between its columns")
    return columns


def split_record(line: str) -> list[str]:
    cells = line.split("\t") if line.count("\t") >= 7 else line.split()
    return [cell.strip().strip('"') for cell in cells]


def allele_info(fields: str, number: int, count: int) -> Info:
    """The INFO of one of a record's `count` ALTs, which are numbered from 0."""
    pairs = (field.partition("=") for field in fields.split(";"))
    info = {key: value for key, _, value in pairs}
    for key, width in _FOR_EACH_ALLELE.items() if count > 1 else ():
        if len(values := info.get(key, "").split(",")) == width * count:
            info[key] = ",".join(values[width * number : width * (number + 1)])
            if key == "SVLEN" and info[key] != ".":  # END is that of the longest allele
                info.pop("END", None)
    return {key: value for key, value in info.items() if value != "."}


class _Pairing:
    """Gathers calls, folding each breakend into its mate: by MATEID or else by the ends that both name."""

    def __init__(self) -> None:
        self.calls: list[VcfCall] = []
        self._waiting: dict[object, int] = {}

    def add_record(self, line: int, columns: list[str]) -> None:
        contig, position, name, reference, alternatives, quality, status, fields = columns[:8]
        samples = [dict(zip(columns[8].split(":"), sample.split(":"), strict=False)) for sample in columns[9:]]
        alleles = alternatives.split(",")
        for number, allele in enumerate(alleles):
            info = allele_info(fields, number, len(alleles))
            try:
                junctions, fault = allele_junctions(contig, whole_number(position), reference, allele, info), ""
            except ValueError as error:
                junctions, fault = [], str(error)
            call = VcfCall(
                name=f"{contig}:{position}" if name == "." else name,
                junctions=tuple(junctions),
                filters=() if status in ("PASS", ".") else tuple(status.split(";")),
                quality=_quality(quality),
                somatic="SOMATIC" in info,
                support=tuple(_support(sample, number + 1) for sample in samples),
                info=info,
                sample_fields=tuple(samples),
                line=line,
                place=f"{contig}:{position}",
                allele=allele,
                allele_number=number + 1,
                fault=fault,
            )
            if ("[" in allele or "]" in allele) and junctions and junctions[0].second:
                mates = (info.get("MATEID") or info.get("PARID") or "").split(",")
                self._add_breakend(call, junctions[0].second, mates[number].strip(".") if number < len(mates) else "")
            else:
                self.calls.append(call)

    def _add_breakend(self, call: VcfCall, far: BreakEnd, mate_name: str) -> None:
        own = call.junctions[0].first
        places = tuple((end.contig, end.position, end.side) for end in (own, far))
        key = (call.name, mate_name) if mate_name else places
        index = self._waiting.pop(key[::-1], None)
        if index is None:
            self._waiting[key] = len(self.calls)
            self.calls.append(call)
            return
        earlier = self.calls[index]
        junction = earlier.junctions[0]
        if (named := junction.second) and (named.contig, named.side) == (own.contig, own.side):
            # Manta's ALT can name the other extreme of the homology than the mate's POS.
            low, high = (own.position + offset - named.position for offset in own.interval)
            junction = replace(junction, second=replace(named, interval=(min(low, 0), max(high, 0))))
        filters = tuple(dict.fromkeys(earlier.filters + call.filters))
        self.calls[index] = replace(earlier, junctions=(junction,), filters=filters)


def _quality(text: str) -> float | None:
    with suppress(ValueError):
        return float(text.replace(",", "."))
    return None


def _support(sample: dict[str, str], allele: int) -> int | None:
    if "LAD" in sample:  # VCF 4.5 counts only the alleles that LAA lists
        local = dict(zip(["0", *sample.get("LAA", "").split(",")], sample["LAD"].split(","), strict=False))
        return int(count) if (count := local.get(str(allele), "0")).isdecimal() else None
    for keys in _SUPPORT_KEYS:
        lists = [sample[key].split(",") for key in keys if key in sample]
        counts = [int(count) for values in lists if (count := values[min(allele, len(values) - 1)]).isdecimal()]
        if counts:
            return sum(counts)
    return None


def _ordered(junction: Junction, rank: dict[str, int]) -> Junction:
    # At one position `-` comes first, which makes the junction a duplication of that base.
    places = [(rank.setdefault(end.contig, len(rank)), end.position, end.side == "+") for end in junction.ends]
    return leftmost(reversed_junction(junction) if places[-1] < places[0] else junction)


def _is_bcf(path: Path) -> bool:
    if not path.is_file():  # a pipe can be read only once
        return False
    try:
        with path.open("rb") as plain:
            return (gzip.GzipFile(fileobj=plain) if plain.peek(2)[:2] == b"\x1f\x8b" else plain).read(4) == b"BCF\2"
    except (OSError, EOFError, zlib.error):
        return False  # the text reader explains what is wrong


def _bcf_lines(path: Path) -> Iterator[str]:
    import pysam

    try:
        with pysam.VariantFile(str(path.absolute())) as records:
            yield from str(records.header).splitlines()
            yield from map(str, records)
    except (OSError, ValueError) as error:
        raise InputError(path, f"the BCF file is damaged ({error})", _REMEDY) from None
