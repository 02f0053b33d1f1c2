"""The settings of `destruct panel`."""

from dataclasses import dataclass

from destruct.settings.field import setting


@dataclass(frozen=True)
class PanelSettings:
    min_normals: int = setting(
        2, "People who must have a junction for it to enter a panel, if there are so many.", least=1
    )
    min_fragments: int = setting(2, "Fragments with which a person has a junction.", least=1)
    slop: int = setting(10, "Bases, beyond their intervals, by which two sightings of a junction may differ.")
