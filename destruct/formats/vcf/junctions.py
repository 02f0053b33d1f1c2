"""The junctions that one VCF allele stands for, in any caller's dialect."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import cast

from destruct.model.bases import reverse_complement
from destruct.model.junction import BreakEnd, Junction, Side

Info = Mapping[str, str]

_MATED = re.compile(r"([A-Za-z.]*)([\[\]])(.+):(\d+)\2([A-Za-z.]*)")
_SINGLE = re.compile(r"([A-Za-z]+)\.|\.([A-Za-z]+)")
_BASES = re.compile(r"[A-Za-z]+")
_DELLY_SIDES = {"3to5": "+-", "5to3": "-+", "3to3": "++", "5to5": "--"}


def allele_junctions(contig: str, position: int, reference: str, allele: str, info: Info) -> list[Junction]:
    """`position` is POS. The record's own end comes first; nothing comes of an SNV or a change in depth alone."""
    kind = (allele[1:-1] if allele.startswith("<") else info.get("SVTYPE", "")).split(":")[0].upper()
    if match := _MATED.fullmatch(allele):
        junctions = [_mated(contig, position, reference, match)]
    elif match := _SINGLE.fullmatch(allele):
        junctions = [Junction(*_own_end(contig, position, reference, match[1] or "", match[2] or "", None))]
    elif _BASES.fullmatch(allele) and _BASES.fullmatch(reference) and len(allele) != len(reference) and kind != "INV":
        junctions = _sequence(contig, position, reference.upper(), allele.upper())
    else:
        junctions = _symbolic(contig, position, reference, kind, info)
    return [_with_intervals(junction, info) for junction in junctions]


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


def _symbolic(contig: str, position: int, reference: str, kind: str, info: Info) -> list[Junction]:
    inserted, inserted_end = _inserted(info, kind)
    if kind == "INS":
        # An END beyond POS marks replaced bases, except where a caller has added the insertion's length to POS.
        lost = int(info.get("END", position)) - position
        lost = lost if 0 < lost < len(inserted) + len(inserted_end or "") else 0
        ends = BreakEnd(contig, position - 1, "+"), BreakEnd(contig, position + lost, "-")
        return [Junction(*ends, inserted, inserted_end if inserted else inserted_end or "")]
    if kind in ("TRA", "BND"):
        far = info.get("POS2") or info.get("CHR2_POS") or info.get("END")
        return [
            Junction(BreakEnd(contig, position - 1, own), BreakEnd(info["CHR2"], int(far) - 1, other))
            for own, other in _stated_sides(info)
            if far and "CHR2" in info
        ]
    if kind not in ("DEL", "DUP", "INV") or info.get("SVCLAIM") == "D":
        return []
    end = _last_base(position, reference, info)
    if kind == "DEL":
        return [Junction(BreakEnd(contig, position - 1, "+"), BreakEnd(contig, end, "-"), inserted, inserted_end)]
    if kind == "DUP":
        forward = Junction(BreakEnd(contig, end - 1, "+"), BreakEnd(contig, position, "-"), inserted, inserted_end)
        return [reversed_junction(forward)]
    sides = [own for own, other in _stated_sides(info) if own == other] or ["+", "-"]
    return [
        Junction(*(BreakEnd(contig, place - (side == "+"), side) for place in (position, end)))  # type: ignore[arg-type]
        for side in sides
    ]


def _inserted(info: Info, kind: str) -> tuple[str, str | None]:
    def bases(key: str) -> str:
        return info[key].upper() if _BASES.fullmatch(info.get(key, "")) else ""

    if "LEFT_SVINSSEQ" in info or "RIGHT_SVINSSEQ" in info:
        return bases("LEFT_SVINSSEQ"), bases("RIGHT_SVINSSEQ")
    return bases("SVINSSEQ") or (bases("SEQ") if kind == "INS" else ""), None


def _last_base(position: int, reference: str, info: Info) -> int:
    if int(info.get("END", 0)) > position:
        return int(info["END"])
    if length := abs(int(info.get("SVLEN", "0").split(",")[0])) or len(reference) - 1:
        return position + length
    raise ValueError("a symbolic allele needs an END beyond POS, or an SVLEN")


def _stated_sides(info: Info) -> list[tuple[Side, Side]]:
    """From Delly's CT, Manta's INV3 and INV5, or STRANDS, which LUMPY writes as `++:5,--:3`."""
    if info.get("CT") in _DELLY_SIDES:
        pairs = [_DELLY_SIDES[info["CT"]]]
    else:
        pairs = [pair for flag, pair in (("INV3", "++"), ("INV5", "--")) if flag in info]
        pairs = pairs or re.findall(r"[+-]{2}", info.get("STRANDS", ""))
    return [cast(tuple[Side, Side], tuple(pair)) for pair in dict.fromkeys(pairs)]


def _with_intervals(junction: Junction, info: Info) -> Junction:
    precise = "IMPRECISE" not in info
    homology = int(info.get("HOMLEN", "0").split(",")[0]) if precise else 0
    low, high = _interval(info, "CIPOS") or (0, homology)
    second = junction.second
    if second is not None:
        follows = (-high, -low) if second.side == junction.first.side else (low, high)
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
