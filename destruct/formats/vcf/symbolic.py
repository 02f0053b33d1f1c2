"""The junctions that a symbolic allele stands for: in VCF 4.1 to 4.5, and as GATK-SV and others extend it."""

import re
from collections.abc import Mapping
from typing import cast

from destruct.formats.numbers import whole_number
from destruct.model.bases import reverse_complement
from destruct.model.junction import BreakEnd, Junction, Side

Info = Mapping[str, str]
Sides = tuple[Side, Side]

_BASES = re.compile(r"[A-Za-z]+")
_COPIES = re.compile(r"CN=?(\d+)")
_INTERVAL = re.compile(r"([A-Z]+)_(.+):(\d+)-(\d+)")  # as in GATK-SV's CPX_INTERVALS and SOURCE
_DISPERSED = re.compile(r"DUP[:_](INT|ISP|DISPERSED|TRA)")
_DELLY_SIDES = {"3to5": "+-", "5to3": "-+", "3to3": "++", "5to5": "--"}
_EXCHANGED_ARMS = {"CTX_PP/QQ": "+-", "CTX_PQ/QP": "++"}
_OPPOSITE: dict[Side, Side] = {"+": "-", "-": "+"}


def symbolic_type(allele: str, info: Info) -> str:
    """DEL, DUP and so on, without a subtype. `<CN0>` and the like count the copies on one haplotype."""
    name = _name(allele, info)
    if copies := _COPIES.fullmatch(name):
        return {0: "DEL", 1: "CNV"}.get(int(copies[1]), "DUP")
    return "DUP" if _DISPERSED.match(name) else name.split(":")[0]


def _name(allele: str, info: Info) -> str:
    return (allele[1:-1] if allele.startswith("<") else info.get("SVTYPE", "")).upper()


def symbolic_junctions(contig: str, position: int, reference: str, allele: str, info: Info) -> list[Junction]:
    kind, name = symbolic_type(allele, info), _name(allele, info)
    if kind == "INS":
        return [_insertion(contig, position, info)]
    if kind in ("TRA", "BND", "CTX"):
        return _translocation(contig, position, kind, info)
    if kind == "CPX":
        return _complex(contig, position, info)
    if name == "CNV:TR":
        return _tandem_repeat(contig, position, info)
    if kind not in ("DEL", "DUP", "INV"):
        if allele.startswith("<") and kind not in ("CNV", "MCNV", "LOH", "*", "NON_REF"):
            raise ValueError(f"{allele[:60]} is not a kind of allele that destruct knows")
        return []
    if info.get("SVCLAIM") == "D":
        return []
    end = _last_base(position, reference, info)
    inserted, inserted_end = _inserted(info, kind)
    if kind == "DEL":
        return [Junction(_up_to(contig, position), _after(contig, end), inserted, inserted_end)]
    if _DISPERSED.match(name):  # the record gives the source of the copy, and not where it went
        return [Junction(_after(contig, position), None), Junction(_up_to(contig, end), None)]
    if kind == "DUP":  # its bases are given on the forward strand, and the first end is left along the other
        ends = _after(contig, position), _up_to(contig, end)
        if inserted_end is None:
            return [Junction(*ends, reverse_complement(inserted))]
        return [Junction(*ends, reverse_complement(inserted_end), reverse_complement(inserted))]
    sides = [own for own, other in _stated_sides(info) if own == other] or ["+", "-"]
    return [Junction(_beside(contig, position, side), _beside(contig, end, side)) for side in sides]


def _up_to(contig: str, base: int) -> BreakEnd:
    """The end that keeps this base, counted from 1, and those before it."""
    return BreakEnd(contig, base - 1, "+")


def _after(contig: str, base: int) -> BreakEnd:
    return BreakEnd(contig, base, "-")


def _beside(contig: str, base: int, side: Side) -> BreakEnd:
    """One side of a break that follows this base."""
    return _up_to(contig, base) if side == "+" else _after(contig, base)


def _number(info: Info, *keys: str) -> int | None:
    return next((whole_number(info[key]) for key in keys if info.get(key)), None)


def _length(info: Info) -> int:
    return abs(whole_number(text)) if (text := info.get("SVLEN", "").split(",")[0]) else 0


def _last_base(position: int, reference: str, info: Info) -> int:
    if (end := _number(info, "END") or 0) > position:
        return end
    if length := _length(info) or len(reference) - 1:
        return position + length
    raise ValueError("a symbolic allele needs an END beyond POS, or an SVLEN")


def _inserted(info: Info, kind: str) -> tuple[str, str | None]:
    def bases(key: str) -> str:
        return info[key].upper() if _BASES.fullmatch(info.get(key, "")) else ""

    if "LEFT_SVINSSEQ" in info or "RIGHT_SVINSSEQ" in info:
        return bases("LEFT_SVINSSEQ"), bases("RIGHT_SVINSSEQ")
    return bases("SVINSSEQ") or (bases("SEQ") if kind == "INS" else ""), None


def _insertion(contig: str, position: int, info: Info) -> Junction:
    inserted, inserted_end = _inserted(info, "INS")
    # An END beyond POS marks replaced bases, except where a caller has added the insertion's length to POS.
    lost = (_number(info, "END") or position) - position
    lost = lost if 0 < lost < len(inserted) + len(inserted_end or "") else 0
    ends = _up_to(contig, position), _after(contig, position + lost)
    return Junction(*ends, inserted, inserted_end if inserted else inserted_end or "")


def _translocation(contig: str, position: int, kind: str, info: Info) -> list[Junction]:
    """END is the far end only for callers that have no other field for it; GATK-SV's END lies on the first contig."""
    far_contig, far = info.get("CHR2"), _number(info, "POS2", "CHR2_POS", "END2", "END")
    if far_contig == contig and far in (None, position, position + 1) and _length(info) > 1:
        far = position + _length(info)
    if not far_contig or far is None:
        raise ValueError("it lacks the other end: CHR2, with POS2, END2 or END")
    if not (sides := _stated_sides(info)):
        raise ValueError("it does not say which sides are joined: STRANDS, CT or CPX_TYPE")
    if kind != "CTX":
        return [
            Junction(BreakEnd(contig, position - 1, own), BreakEnd(far_contig, far - 1, other)) for own, other in sides
        ]
    own, other = sides[0]  # a reciprocal exchange also joins the two other sides
    return [
        Junction(_beside(contig, position, here), _beside(far_contig, far, there))
        for here, there in ((own, other), (_OPPOSITE[own], _OPPOSITE[other]))
    ]


def _stated_sides(info: Info) -> list[Sides]:
    """From Delly's CT, GATK-SV's CPX_TYPE, Manta's INV3 and INV5, or STRANDS, which LUMPY writes as `++:5,--:3`."""
    if named := _DELLY_SIDES.get(info.get("CT", "")) or _EXCHANGED_ARMS.get(info.get("CPX_TYPE", "")):
        pairs = [named]
    else:
        pairs = [pair for flag, pair in (("INV3", "++"), ("INV5", "--")) if flag in info]
        pairs = pairs or re.findall(r"[+-]{2}", info.get("STRANDS", ""))
    return [cast(Sides, tuple(pair)) for pair in dict.fromkeys(pairs)]


def _complex(contig: str, position: int, info: Info) -> list[Junction]:
    """GATK-SV's dispersed duplications, and its inversions with a deletion or a duplication at either side."""
    form = info.get("CPX_TYPE", "")
    listed = (_INTERVAL.fullmatch(text) for text in info.get("CPX_INTERVALS", "").split(","))
    parts = [(match[1], match[2], int(match[3]), int(match[4])) for match in listed if match]
    if form in ("dDUP", "dDUP_iDEL") and (copied := [part for part in parts if part[0] != "DEL"]):
        _, source, start, end = copied[0]
        entered, left = _after(source, start), _up_to(source, end)
        if any(part[0] == "INV" for part in copied):
            entered, left = left, entered
        last_lost = next((part[3] for part in parts if part[0] == "DEL"), position)
        return [Junction(_up_to(contig, position), entered), Junction(_after(contig, last_lost), left)]
    flanks, inverted = re.fullmatch(r"(del|dup)?INV(del|dup)?", form), [part for part in parts if part[0] == "INV"]
    others = sorted(part[2:] for part in parts if part[0] != "INV")
    if not flanks or len(inverted) != 1 or len(others) != sum(map(bool, flanks.groups())):
        raise ValueError(f"the junctions of a complex allele of type {form[:40] or 'unknown'} are not known")
    start, end = inverted[0][2:]
    # The sequence before the inversion stops short of it by a deletion, and runs into it by a duplication.
    before = others[0][flanks[1] == "dup"] if flanks[1] else start
    beyond = others[-1][flanks[2] == "del"] if flanks[2] else end
    return [
        Junction(_up_to(contig, before), _up_to(contig, end)),
        Junction(_after(contig, start), _after(contig, beyond)),
    ]


def _tandem_repeat(contig: str, position: int, info: Info) -> list[Junction]:
    """A change in the length of an array, whose own length is SVLEN. It may lie anywhere within the array."""
    array = _length(info)
    if not array or not re.fullmatch(r"\d+\.?\d*", info.get("CN", "")):
        raise ValueError("a tandem repeat needs SVLEN and CN")
    if not (gained := round(array * float(info["CN"])) - array):
        return []
    lost = max(-gained, 0)
    room = 0, array - lost
    ends = BreakEnd(contig, position - 1, "+", room), BreakEnd(contig, position + lost, "-", room)
    return [Junction(*ends, inserted_end=None if lost else "", precise=False)]
