"""What a run knows beyond its calls."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from destruct.events.circles import Sign
from destruct.events.families import Families, reference_members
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
    circles: Mapping[str, Sign] = field(default_factory=dict)  # the circular contigs

    @cached_property
    def families(self) -> Families:
        """The reference is searched for its own elements only once one is needed."""
        return Families(self.elements or reference_members(self.genome))
