"""The junctions that one VCF allele stands for, in any caller's dialect."""

import re
from dataclasses import replace

from destruct.formats.vcf.symbolic import Info, symbolic_junctions, symbolic_type
from destruct.model.bases import reverse_complement
from destruct.model.junction import BreakEnd, Junction

_MATED = re.compile(r"([A-Za-z.]*)([\[\]])(.+):(\d+)\2([A-Za-z.]*)")
_SINGLE = re.compile(r"([A-Za-z]+)\.|\.([A-Za-z]+)")
_BASES = re.compile(r"[A-Za-z]+")


def allele_junctions(contig: str, position: int, reference: str, allele: str, info: Info) -> list[Junction]:
    """`position` is POS, and `info` is this allele's. The record's own end comes first.

    Nothing comes of an SNV or a change in depth alone. A ValueError says why a structural allele cannot be used.
    """
    if match := _MATED.fullmatch(allele):
        junctions = [_mated(contig, position, reference, match)]
    elif match := _SINGLE.fullmatch(allele):
        junctions = [Junction(*_own_end(contig, position, reference, match[1] or "", match[2] or "", None))]
    elif "[" in allele or "]" in allele:
        raise ValueError(f"{allele[:60]} is not a breakend")
    elif _is_indel(reference, allele) and symbolic_type(allele, info) != "INV":
        junctions = _sequence(contig, position, reference.upper(), allele.upper())
    else:
        junctions = symbolic_junctions(contig, position, reference, allele, info)
    return [_with_intervals(junction, info) if junction.precise else junction for junction in junctions]


def _is_indel(reference: str, allele: str) -> bool:
    return len(allele) != len(reference) and bool(_BASES.fullmatch(allele) and _BASES.fullmatch(reference))


def _own_end(
    contig: str, position: int, reference: str, before: str, after: str, mate: BreakEnd | None
) -> tuple[BreakEnd, BreakEnd | None, str]:
    if before:
        return BreakEnd(contig, position + len(reference) - 2, "+"), mate, before[len(reference) :].upper()
    return BreakEnd(contig, position - 1, "-"), mate, reverse_complement(after[: -len(reference)].upper())


def _mated(contig: str, position: int, reference: str, match: re.Match[str]) -> Junction:
    before, bracket, mate_contig, mate_position, after = match.groups()
    if bool(before) == bool(after):
        raise ValueError(f"the breakend {match[0]} needs bases on exactly one side")
    mate = BreakEnd(mate_contig, int(mate_position) - 1, "+" if bracket == "]" else "-")
    # A mate in angle brackets lies on an assembled contig, which is no place in the reference.
    return Junction(*_own_end(contig, position, reference, before, after, None if mate_contig[0] == "<" else mate))


def _sequence(contig: str, position: int, reference: str, allele: str) -> list[Junction]:
    """Shared bases go from the right first, which leaves the junction leftmost."""
    anchored = reference[0] == allele[0]
    tail = _shared(reference[anchored:][::-1], allele[anchored:][::-1])
    reference, allele = reference[: len(reference) - tail], allele[: len(allele) - tail]
    head = _shared(reference, allele)
    if position + head < 2:  # the change begins at the contig's first base
        return []
    ends = BreakEnd(contig, position + head - 2, "+"), BreakEnd(contig, position + len(reference) - 1, "-")
    return [Junction(*ends, allele[head:])]


def _shared(one: str, other: str) -> int:
    shorter = min(len(one), len(other))
    return next((place for place in range(shorter) if one[place] != other[place]), shorter)


def _with_intervals(junction: Junction, info: Info) -> Junction:
    precise = "IMPRECISE" not in info
    homology = int(stated) if precise and (stated := info.get("HOMLEN", "").split(",")[0]).isdecimal() else 0
    low, high = _interval(info, "CIPOS") or (0, homology)
    second = junction.second
    if second is not None:
        follows = (-high, -low) if second.side == junction.first.side else (low, high)
        if (length := _interval(info, "CILEN")) and junction.kind != "insertion":
            follows = follows[0] + length[0], follows[1] + length[1]
        second = replace(second, interval=_interval(info, "CIEND") or follows)
    first = replace(junction.first, interval=(low, high))
    return replace(junction, first=first, second=second, homology=homology, precise=precise)


def _interval(info: Info, key: str) -> tuple[int, int] | None:
    match = re.match(r"([+-]?\d+),([+-]?\d+)", info.get(key, ""))
    return match and (min(int(match[1]), int(match[2])), max(int(match[1]), int(match[2])))


def reversed_junction(junction: Junction) -> Junction:
    """The same junction, read from its second end."""
    if junction.second is None:
        return junction
    inserted, inserted_end = reverse_complement(junction.inserted), junction.inserted_end
    if inserted_end is not None:
        inserted, inserted_end = reverse_complement(inserted_end), inserted
    return replace(junction, first=junction.second, second=junction.first, inserted=inserted, inserted_end=inserted_end)


def leftmost(junction: Junction) -> Junction:
    """Slide a junction along its homology, in the middle of which some callers put it."""
    first, second = junction.first, junction.second
    low, high = first.interval
    if second is None or not low or junction.inserted or high - low != junction.homology:
        return junction
    step = -low if first.side == second.side else low
    far = (-junction.homology, 0) if first.side == second.side else (0, junction.homology)
    return replace(
        junction,
        first=replace(first, position=first.position + low, interval=(0, junction.homology)),
        second=replace(second, position=second.position + step, interval=far),
    )
