"""How junctions are grouped into events, and how events are named."""

from dataclasses import dataclass

from destruct.settings.field import setting


@dataclass(frozen=True)
class EventSettings:
    same_break: int = setting(20, "Break-ends this many bases apart, beyond their own uncertainty, share a break.")
    cycle_reach: int = setting(10_000, "The most bases that a balanced cycle may lose or gain at one break.")
    cycle_chance: float = setting(
        0.3,
        "Where break-ends are dense, cycle_reach shrinks until an end has this chance of an unrelated partner. "
        "A cycle needs such a coincidence at every break, so chance cycles stay rare while this is well below 1.",
        most=1,
    )
    cycle_partners: int = setting(4, "The nearest break-ends that each end may pair with in a cycle.", least=1)
    largest_matching: int = setting(
        500, "The most break-ends matched at once. In a larger tangle, each end is offered fewer partners."
    )
    neighbour_reach: int = setting(5_000, "The most bases between neighbouring break-ends of one event.")
    neighbour_chance: float = setting(
        0.005,
        "Where break-ends are dense, neighbour_reach shrinks until a junction has this chance of an unrelated "
        "neighbour.",
        most=1,
    )
    clean_break: int = setting(50, "A break that loses or gains fewer bases than this is taken as exact.", least=1)
    balanced_share: float = setting(
        0.1, "An event within one contig is balanced if no break loses or gains more than this share of it.", most=1
    )
    shortest_copy: int = setting(
        200, "An inversion or translocation that gains this many bases is taken for an inserted copy of them."
    )
    longest_copy: int = setting(1_000_000, "The most bases that a dispersed duplication may copy.")
    fold_back_span: int = setting(5_000, "A lone inverted junction with ends this many bases apart is a fold-back.")
    viral_contigs: str = setting(
        r"(?i)vir(us|al)|^(chr)?(EBV|H[PBCI]V|HTLV|HHV|KSHV|H?CMV|MC(Py)?V|BK(Py)?V|SV40|AAV)"
        r"|^(NC_(007605|001526|001357|003977|010277|009333|001436|001802)|K02718)",
        "Regular expression for the names of the reference's viruses.",
    )
    circular_contigs: str = setting(
        r"(?i)^(chr)?(MT?|Pt|Pltd|EBV|phiX.*)$|^(chr)?H[PB]V|mito|chloroplast|plastid|plasmid|^NC_(012920|007605)",
        "Regular expression for the names of circular contigs. A TP tag in the reads' header overrules it.",
    )
    promoter_reach: int = setting(10_000, "Bases upstream of a 3' fusion partner within which a break may lie.")
