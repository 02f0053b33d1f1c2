"""What a run knows beyond its calls."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from destruct.model.depth import Depth
from destruct.model.genome import Genome
from destruct.model.junction import Junction


@dataclass(frozen=True)
class Context:
    """Without a genome or depths, events rest on the junctions alone."""

    genome: Genome | None = None
    depths: Sequence[Depth] = ()  # one for each sample
    fragment_length: float = 400.0
    fragment_bases: float = 300.0  # what one fragment adds to depth
    counted_at: Mapping[int, Junction] = field(default_factory=dict)  # by a call's number, if not at its own junction
    elements: Sequence[tuple[str, str]] = ()  # the user's families: a name and a sequence
    circles: Collection[str] = ()  # the circular contigs
