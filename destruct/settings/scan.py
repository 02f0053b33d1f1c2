"""The scan's settings."""

from dataclasses import dataclass
from typing import Literal

from destruct.settings.field import setting


@dataclass(frozen=True)
class ScanSettings:
    min_clip: int = setting(10, "Clipped bases, after trimming, that make a read evidence.", least=8)
    min_gap: int = setting(17, "Inserted and deleted bases in one CIGAR that make a read evidence.", least=5)
    ragged_mismatches: int = setting(3, "Mismatches in a read's outer 8 bases that have it realigned.", least=1)
    tail_quality: int = setting(20, "Base quality below which a clipped 3' end is trimmed.", most=60)
    concordant_share: float = setting(
        0.9995, "Share of a library's pairs that count as concordant; longer ones are evidence.", least=0.99, most=1
    )
    min_pairs: int = setting(100, "Pairs needed to learn a library's fragment lengths.", least=10)
    fragment_size: float = setting(0.0, "Mean fragment length, in place of the measured one; 0 measures it.", most=5e4)
    fragment_deviation: float = setting(0.0, "Its standard deviation; 0 takes a quarter of a given or assumed mean.")
    assumed_fragment_size: float = setting(400.0, "Mean fragment length when there are too few pairs.", least=50)
    find_duplicates: bool = setting(True, "Count the copies of a molecule once, even if they are not marked.")
    library_kind: Literal["auto", "shotgun", "amplicon", "single-primer"] = setting(
        "auto", "The kind of every library: shotgun, amplicon or single-primer; auto learns each one's."
    )
    use_umis: bool = setting(True, "Tell molecules apart by their MI or RX tags, where a library has them.")
