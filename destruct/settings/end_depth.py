"""Thresholds of `destruct end-depth`."""

from dataclasses import dataclass

from destruct.settings.field import setting


@dataclass(frozen=True)
class EndDepthSettings:
    window: int = setting(10, "Width of the sliding window (w); well under the read length", least=2, most=30)
    min_skew: float = setting(1.0, "A window is kept when its end-depth score S_B exceeds this", least=0.5, most=100)
    end_zone: int = setting(
        10, "A mismatch within this many bases of a read's end is an end mismatch", least=1, most=30
    )
    min_gap: int = setting(5, "A gap this long breaks an alignment in two; a shorter one is a mismatch", least=1)
    min_mapping_quality: int = setting(
        20, "Reads of lower mapping quality count as depth, but mark no boundary", most=255
    )
    probe_length: int = setting(
        20, "Bases of a boundary, up to its mismatch, sought in unmapped reads", least=12, most=31
    )
    max_anchor_copies: int = setting(8, "Unmapped reads cannot vouch for a flank with more copies than this", least=1)
    max_anchor_mismatches: float = setting(
        0.05, "Share of an unmapped read that may differ before the boundary", most=1
    )
    overhang: int = setting(8, "Bases past a boundary on which its supporting reads must agree", least=4, most=12)
    min_overhang_mismatches: float = setting(0.5, "Share of those bases that must differ from the reference", most=1)
    min_support: int = setting(3, "Distinct reads that must show a boundary", least=1)
    artefact_tails: tuple[str, ...] = setting(
        ("AGATCGGAAGAGC", "CTGTCTCTTATAC", "GGGGGGGGGGGGG"),
        "A clipped 3' end that begins like one of these (TruSeq, Nextera, poly-G) is no support",
    )
