"""Where other callers put a junction that they know to the base, if not where the VCF specification does.

Those of Delly 1.1.6 and LUMPY 0.3.1 were measured on simulated junctions.
"""

import re
from dataclasses import replace

from destruct.bench.truth import overrun
from destruct.formats.vcf.reader import VcfCall
from destruct.model.genome import Genome
from destruct.model.junction import BreakEnd, Junction

_DELLY = re.compile(r"EMBL\.DELLYv(\d+)\.(\d+)\.(\d+)")
_END_MOVED = (1, 1, 7)  # from this release on, Delly's source takes one from the END of every symbolic allele


def as_meant(call: VcfCall, junction: Junction) -> Junction:
    """In a symbolic allele, Delly 1.1.6 names the first base kept after a break; VCF names the base before it."""
    version = _DELLY.match(call.info.get("SVMETHOD", ""))
    if not version or call.allele not in ("<DEL>", "<DUP>", "<INV>"):
        return junction
    first, second = (replace(end, position=end.position - (end.side == "-")) for end in junction.ends)
    second = replace(second, position=second.position + (tuple(map(int, version.groups())) >= _END_MOVED))
    return replace(junction, first=first, second=second)


def through_homology(genome: Genome, junction: Junction) -> set[tuple[str, int, str]]:
    """The ends that LUMPY 0.3.1 gives a junction: each as far as reads align, so that both include the homology."""

    def furthest(end: BreakEnd, other: BreakEnd) -> tuple[str, int, str]:
        return end.contig, end.position + overrun(genome, end, other) * (1 if end.side == "+" else -1), end.side

    return {furthest(*junction.ends[::way]) for way in (1, -1)}
