"""The settings of the report, the figures and `destruct explain`."""

from dataclasses import dataclass

from destruct.settings.field import setting


@dataclass(frozen=True)
class ReportSettings:
    shown_fragments: int = setting(40, "Most fragments of one sample that a figure draws.", least=1, most=1000)
    shown_genes: int = setting(6, "A stretch with more genes than this shows only those at its breaks.", most=20)
    megabytes: float = setting(18.0, "Size of report.html beyond which further calls have no figure.")


@dataclass(frozen=True)
class ExplainSettings:
    margin: int = setting(500, "Bases searched on each side of the region.")
    longest_region: int = setting(100_000, "Longest region for which the reads are looked at again.")
    listed: int = setting(12, "Most entries in each list.", least=1)
