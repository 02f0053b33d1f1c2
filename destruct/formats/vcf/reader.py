"""Any caller's VCF or BCF, as junctions."""

import gzip
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from destruct.errors import InputError
from destruct.formats.text import read_lines
from destruct.formats.vcf.junctions import allele_junctions, leftmost, reversed_junction
from destruct.formats.vcf.text import header_fields
from destruct.model.genome import Contigs
from destruct.model.junction import BreakEnd, Junction

# FORMAT keys that add up to the variant's support, tried in turn: Delly's, GRIDSS's, LUMPY's, AD and Manta's.
_SUPPORT_KEYS = (("DV", "RV"), ("VF",), ("SU",), ("AD",), ("SR", "PR"))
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

    @property
    def svtype(self) -> str:
        return self.info.get("SVTYPE", "")

    @property
    def passed(self) -> bool:
        return not self.filters


@dataclass(frozen=True)
class VcfCalls:
    samples: tuple[str, ...]
    calls: tuple[VcfCall, ...]  # in the file's order


def read_vcf(path: Path, contigs: Contigs | None = None) -> VcfCalls:
    """Each junction's ends are in the order of `contigs`, or else the file's. Contigs keep the file's names."""
    rank = dict(contigs.index) if contigs else {}
    samples: tuple[str, ...] | None = None
    pairing = _Pairing()
    for number, line in enumerate(_bcf_lines(path) if _is_bcf(path) else read_lines(path), 1):
        line = line.strip()
        if line.startswith("##contig="):
            rank.setdefault(header_fields(line).get("ID", ""), len(rank))
        elif line.lstrip('"').startswith("#CHROM"):
            samples = tuple(_columns(line)[9:])
        elif line and not line.lstrip('"').startswith(("#", "track ", "browser ")):
            columns = _columns(line)
            rank.setdefault(columns[0], len(rank))
            try:
                pairing.add_record(columns)
            except ValueError as error:
                raise InputError(path, f"line {number} is not a VCF record ({error})", _REMEDY) from None
    if samples is None and not pairing.calls:
        raise InputError(path, "it has neither a VCF header nor records", _REMEDY)
    calls = (replace(call, junctions=tuple(_ordered(each, rank) for each in call.junctions)) for call in pairing.calls)
    return VcfCalls(samples or (), tuple(calls))


class _Pairing:
    """Gathers calls, folding each breakend into its mate: by MATEID or else by the ends that both name."""

    def __init__(self) -> None:
        self.calls: list[VcfCall] = []
        self._waiting: dict[object, int] = {}

    def add_record(self, columns: list[str]) -> None:
        if len(columns) < 8:
            raise ValueError(f"it has {len(columns)} columns, not 8 or more")
        contig, position, name, reference, alleles, quality, status, fields = columns[:8]
        pairs = (field.partition("=") for field in fields.split(";"))
        info = {key: value for key, _, value in pairs if value != "."}
        samples = [dict(zip(columns[8].split(":"), sample.split(":"), strict=False)) for sample in columns[9:]]
        mates = (info.get("MATEID") or info.get("PARID") or "").split(",")
        for number, allele in enumerate(alleles.split(",")):
            call = VcfCall(
                name=f"{contig}:{position}" if name == "." else name,
                junctions=tuple(allele_junctions(contig, int(position), reference, allele, info)),
                filters=() if status in ("PASS", ".") else tuple(status.split(";")),
                quality=None if quality == "." else float(quality),
                somatic="SOMATIC" in info,
                support=tuple(_support(sample, number + 1) for sample in samples),
                info=info,
                sample_fields=tuple(samples),
            )
            if ("[" in allele or "]" in allele) and call.junctions[0].second:
                self._add_breakend(call, call.junctions[0].second, mates[number] if number < len(mates) else "")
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


def _columns(line: str) -> list[str]:
    cells = line.split("\t") if line.count("\t") >= 7 else line.split()
    return [cell.strip().strip('"') for cell in cells]


def _support(sample: dict[str, str], allele: int) -> int | None:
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
