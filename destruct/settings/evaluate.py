"""How `destruct evaluate` compares calls with a truth."""

from dataclasses import dataclass

from destruct.settings.field import setting


@dataclass(frozen=True)
class EvaluateSettings:
    tolerance: int = setting(200, "bases by which each end of a call may miss the truth")
    sizes: tuple[int, ...] = setting((100, 1_000, 10_000), "boundaries between the classes of size")
    allele_fractions: tuple[float, ...] = setting((0.075, 0.15, 0.4), "boundaries between allele fractions", most=1)
    smallest_untyped: int = setting(50, "a record without SVTYPE is a small variant, and ignored, below this size")
