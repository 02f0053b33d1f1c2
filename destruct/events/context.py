"""What a run knows beyond its calls."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from destruct.model.depth import Depth
from destruct.model.genome import Genome


@dataclass(frozen=True)
class Context:
    """Without a genome or depths, events rest on the junctions alone."""

    genome: Genome | None = None
    depths: Sequence[Depth] = ()  # one for each sample
    fragment_length: float = 400.0
    fragment_bases: float = 300.0  # what one fragment adds to depth
    elements: Sequence[tuple[str, str]] = ()  # the user's families: a name and a sequence
    circles: Collection[str] = ()  # the circular contigs
