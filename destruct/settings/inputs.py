"""How inputs are checked before a run starts."""

from dataclasses import dataclass

from destruct.settings.field import setting


@dataclass(frozen=True)
class InputSettings:
    checked_records: int = setting(10_000, "records sampled from each input to check it before the run", least=1)
    most_mismatched: float = setting(
        0.3,
        "share of aligned bases that may differ from the reference; unrelated sequence differs at 0.75",
        most=1,
    )
    fewest_compared: int = setting(1000, "aligned bases needed to judge that the reference is wrong", least=1)
    fewest_with_bases: float = setting(0.5, "share of primary alignments that must have their bases stored", most=1)
