"""Thresholds of `destruct intervals`."""

from dataclasses import dataclass

from destruct.settings.field import setting
from destruct.settings.inputs import InputSettings
from destruct.settings.scan import ScanSettings


@dataclass(frozen=True)
class IntervalsSettings:
    min_support: int = setting(4, "Summed weight of evidence, over all kinds and samples, that makes a call", least=1)
    min_size: int = setting(50, "Shortest deletion, duplication or inversion reported, in bases", least=1)
    min_mapping_quality: int = setting(
        1, "An end of lower mapping quality is ambiguous, and only corroborates", most=255
    )
    pair_weight: int = setting(1, "Weight of a discordant pair; 0 leaves pairs out", most=1000)
    split_weight: int = setting(1, "Weight of a split or gapped read; 0 leaves them out", most=1000)
    site_weight: int = setting(1, "Weight of a BEDPE line that has no WEIGHT field", most=1000)
    discordant_deviations: float = setting(4.0, "Standard deviations from the mean that make a pair discordant (v_l)")
    reach_deviations: float = setting(4.0, "Standard deviations past the mean that a pair's interval reaches (v_f)")
    overhang: int = setting(20, "Bases by which a paired read may be aligned past its break", least=1, most=1000)
    split_window: int = setting(
        20, "Bases on each side of a split in which its break may lie (v_s)", least=1, most=1000
    )
    edge_probability: float = setting(
        1e-10, "Relative probability at the edge of a split window, and the least of a pair's", least=1e-300, most=1
    )
    min_piece: int = setting(20, "Bases of a split read that each piece must have to itself", least=1)
    kept_probability: float = setting(0.999, "Share of its probability that a trimmed interval keeps", most=1)


@dataclass(frozen=True)
class IntervalsSections:
    """All that the command reads from a settings file."""

    inputs: InputSettings
    scan: ScanSettings
    intervals: IntervalsSettings
