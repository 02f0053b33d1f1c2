"""What an optional caller, or a user's list of sites, hands to the core."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from destruct.model.calls import InfoValue
from destruct.model.junction import Junction


@dataclass(frozen=True)
class Finding:
    """A candidate for the core to realign and score. A call that matches it takes on its `info`."""

    junction: Junction | None = None  # its ends' intervals say how well it is known; one end alone marks a locus
    sequence: str = ""  # or a consensus across a junction, for the core to place
    info: Mapping[str, InfoValue] = field(default_factory=dict)
