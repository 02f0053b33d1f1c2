"""What the depth says of a junction."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from destruct.model.arrays import within
from destruct.model.depth import BIN_SHIFT, BIN_SIZE, Depth
from destruct.model.genome import Contigs
from destruct.model.junction import Junction
from destruct.rules import Number, RuleTable
from destruct.scan.stage import Intervals

RULES = RuleTable("score")
DEPTH_RATIO = RULES.add(
    "DepthRatio",
    "model",
    "calls",
    "The depth within a deletion or duplication is set against that of flanks of its own length",
    flank=Number((1000, 20_000), "bases", "At least, to hold enough reads; at most, to stay clear of other events"),
)
OWN_LEVEL = RULES.add(
    "OwnLevel",
    "model",
    "calls",
    "A mitochondrion, plasmid or virus has its own usual depth, and a junction to it has the counts of its host end",
    ratio=Number(
        3, "times the depth", "At the end on the longer contig; copy number seldom sets two chromosomes so far apart"
    ),
    longest=Number(1_000_000, "bases", "Longer than any virus that infects people, and shorter than any chromosome"),
)

_MOST_BINS = 1 << 16


@dataclass(frozen=True)
class Depths:
    """Of all samples."""

    contigs: Contigs
    samples: Sequence[Depth]
    covered: Intervals | None
    _levels: dict[tuple[int, str], float] = field(default_factory=dict)

    def level(self, sample: int, contig: str) -> float:
        """The median depth of a whole contig."""
        if (sample, contig) not in self._levels:
            start = self.contigs.to_global(contig, 0)
            bins = self.samples[sample].bin_bases[
                start >> BIN_SHIFT : (start + self.contigs.length_of(contig) >> BIN_SHIFT) + 1
            ]
            self._levels[sample, contig] = float(np.median(bins[:: len(bins) // _MOST_BINS + 1])) / BIN_SIZE
        return self._levels[sample, contig]

    def host_end(self, junction: Junction) -> int | None:
        """The other end, if one lies on a small contig of which some sample has many copies."""
        names = [end.contig for end in junction.ends]
        guest, host = min(names, key=self.contigs.length_of), max(names, key=self.contigs.length_of)
        if guest == host or self.contigs.length_of(guest) > OWN_LEVEL.longest:
            return None
        place = self.contigs.to_global(host, junction.ends[names.index(host)].position)
        at_host = [depth.mean(place - 2 * BIN_SIZE, place + 2 * BIN_SIZE) for depth in self.samples]
        is_guest = any(self.level(sample, guest) > OWN_LEVEL.ratio * depth for sample, depth in enumerate(at_host))
        return names.index(host) if is_guest else None

    def ratio(self, sample: int, junction: Junction) -> tuple[float | None, float]:
        """Within the event over beside it; and the aligned bases that its span would hold at the depth beside it."""
        size = junction.size or 0
        if junction.kind not in ("deletion", "duplication") or size < 2 * BIN_SIZE:
            return None, 0
        origin = self.contigs.to_global(junction.first.contig, 0)
        start, end = (origin + each.position for each in junction.ends)
        if self.covered is not None and not within(np.linspace(start, end, 50).astype(np.int64), self.covered).all():
            return None, 0
        flank = min(max(size, DEPTH_RATIO.flank[0]), DEPTH_RATIO.flank[1])
        limit = origin + self.contigs.length_of(junction.first.contig)
        sides = (max(start - flank, origin), start), (end, min(end + flank, limit))
        depth = self.samples[sample]
        beside = sum(depth.mean(*side) * (side[1] - side[0]) for side in sides) / max(sum(b - a for a, b in sides), 1)
        return (round(depth.mean(start, end) / beside, 3), beside * size) if beside else (None, 0)
