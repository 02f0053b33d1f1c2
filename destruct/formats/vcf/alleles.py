"""How a junction is spelt in VCF: as a symbolic allele, a sequence allele or breakends."""

from dataclasses import replace
from typing import NamedTuple

from destruct.formats.vcf.text import contig_text
from destruct.model.bases import reverse_complement
from destruct.model.genome import Genome
from destruct.model.junction import BreakEnd, Junction


class Allele(NamedTuple):
    """The columns of one record that follow from the junction alone."""

    contig: str
    position: int  # POS
    name: str
    reference: str
    alternative: str
    info: list[str]
    at_second_end: bool = False


def junction_alleles(name: str, junction: Junction, genome: Genome | None, breakends_only: bool) -> list[Allele]:
    first, second = junction.first, junction.second
    if second is None:
        return [_single(name, junction, first, junction.inserted, genome)]
    if not breakends_only and (simple := _simple(name, junction, second, genome)):
        return [simple]
    if junction.inserted_end is not None:
        tail = _single(f"{name}_2", junction, second, reverse_complement(junction.inserted_end), genome)
        return [_single(f"{name}_1", junction, first, junction.inserted, genome), tail._replace(at_second_end=True)]
    mate = _breakend(f"{name}_2", f"{name}_1", junction, second, first, reverse_complement(junction.inserted), genome)
    return [
        _breakend(f"{name}_1", f"{name}_2", junction, first, second, junction.inserted, genome),
        mate._replace(at_second_end=True),
    ]


def inversion_allele(names: tuple[str, str], one: Junction, other: Junction, genome: Genome | None) -> Allele | None:
    """One `<INV>`, if its two junctions are exactly these, at some placement within their homology."""
    plus, minus = (one, other) if one.first.side == "+" else (other, one)
    if plus.second is None or minus.second is None or (plus.first.side, minus.first.side) != ("+", "-"):
        return None
    for junction in (plus, minus):
        plain = junction.precise and not junction.inserted and junction.inserted_end is None
        if not plain or junction.kind != "inversion" or junction.first.contig != plus.first.contig:
            return None
    # Sliding either junction moves its two ends in opposite directions, so their sum stays the same.
    if plus.first.position + plus.second.position + 2 != minus.first.position + minus.second.position:
        return None
    offset = minus.first.position - 1 - plus.first.position
    least = max(plus.first.interval[0], offset + minus.first.interval[0])
    slack = min(plus.first.interval[1], offset + minus.first.interval[1]) - least
    start, end = plus.first.position + least + 1, plus.second.position - least + 1
    if slack < 0 or end <= start:
        return None
    first = BreakEnd(plus.first.contig, start - 1, "+", (0, slack))
    info = ["SVTYPE=INV", f"END={end}", f"SVLEN={end - start}", f"JUNCTIONS={','.join(names)}"]
    info += _placement(replace(plus, homology=slack), first, genome, (-slack, 0))
    return Allele(first.contig, start, names[0], _base(genome, first.contig, start - 1), "<INV>", info)


def _simple(name: str, junction: Junction, second: BreakEnd, genome: Genome | None) -> Allele | None:
    """A deletion, tandem duplication or insertion as one record."""
    first, kind, size = junction.first, junction.kind, junction.size or 0
    if kind == "deletion" and size > 0:
        allele, position, end, length = "DEL", first.position + 1, second.position, -size
    elif kind == "duplication" and first.position > 0:  # otherwise there is no base before it for POS
        allele, position, end, length = "DUP:TANDEM", first.position, second.position + 1, size
    elif kind == "insertion":
        allele, position, end, length = "INS", first.position + 1, second.position, size
    else:
        return None
    base = _base(genome, first.contig, position - 1)
    info = [f"SVTYPE={allele[:3]}", f"END={end}", *([f"SVLEN={length}"] if length else [])]
    info += [f"STRANDS={first.side}{second.side}", *_placement(junction, first, genome, second.interval)]
    if kind == "insertion" and junction.inserted and junction.inserted_end is None:
        replaced = genome.fetch(first.contig, position, end) if genome else "N" * (end - position)
        return Allele(first.contig, position, name, base + replaced, base + junction.inserted, info)
    return Allele(first.contig, position, name, base, f"<{allele}>", info + _inserted(junction))


def _inserted(junction: Junction) -> list[str]:
    parts = [junction.inserted] if junction.inserted_end is None else [junction.inserted, junction.inserted_end]
    if junction.first.side == "-":  # one leaves that end along the reverse strand
        parts = [reverse_complement(part) for part in reversed(parts)]
    keys = ["SVINSSEQ"] if len(parts) == 1 else ["LEFT_SVINSSEQ", "RIGHT_SVINSSEQ"]
    return [f"{key}={part}" for key, part in zip(keys, parts, strict=True) if part]


def _breakend(
    name: str, mate_name: str, junction: Junction, end: BreakEnd, mate: BreakEnd, leaving: str, genome: Genome | None
) -> Allele:
    bracket = "]" if mate.side == "+" else "["
    target = f"{bracket}{contig_text(mate.contig)}:{mate.position + 1}{bracket}"
    info = ["SVTYPE=BND", f"MATEID={mate_name}", f"STRANDS={end.side}{mate.side}", *_placement(junction, end, genome)]
    return _joined(name, end, leaving, target, info, genome)


def _single(name: str, junction: Junction, end: BreakEnd, leaving: str, genome: Genome | None) -> Allele:
    return _joined(name, end, leaving, ".", ["SVTYPE=BND", *_placement(junction, end, genome)], genome)


def _joined(name: str, end: BreakEnd, leaving: str, target: str, info: list[str], genome: Genome | None) -> Allele:
    """`leaving` is the bases read on leaving this end for the target."""
    base = _base(genome, end.contig, end.position)
    alternative = base + leaving + target if end.side == "+" else target + reverse_complement(leaving) + base
    return Allele(end.contig, end.position + 1, name, base, alternative, info)


def _placement(
    junction: Junction, end: BreakEnd, genome: Genome | None, far_interval: tuple[int, int] | None = None
) -> list[str]:
    """The INFO fields that say how well an end is placed."""
    info = [] if junction.precise else ["IMPRECISE"]
    low, high = end.interval
    if info or junction.homology or low or high or (far_interval and any(far_interval)):
        info.append(f"CIPOS={low},{high}")
        if far_interval:
            info.append(f"CIEND={far_interval[0]},{far_interval[1]}")
    if junction.homology:
        info.append(f"HOMLEN={junction.homology}")
        if genome is not None and high - low == junction.homology:
            start = end.position + (end.side == "+")
            info.append(f"HOMSEQ={genome.fetch(end.contig, start + low, start + high) or '.'}")
    return info


def _base(genome: Genome | None, contig: str, position: int) -> str:
    return (genome is not None and genome.fetch(contig, position, position + 1)) or "N"
