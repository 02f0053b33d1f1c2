"""What a user asks of `destruct call`."""

from dataclasses import dataclass, field
from pathlib import Path

from destruct.settings.all import Settings

CALLERS = ("intervals", "unbalanced", "end-depth", "complex")


@dataclass(frozen=True)
class Job:
    reference: Path
    tumours: tuple[Path, ...] = ()
    normals: tuple[Path, ...] = ()
    samples: tuple[Path, ...] = ()  # of a study without a tumour/normal contrast
    regions: tuple[str, ...] = ()
    include: Path | None = None
    exclude: Path | None = None
    panel: Path | None = None
    genes: Path | None = None
    elements: Path | None = None  # a FASTA file of mobile elements
    evidence: tuple[Path, ...] = ()  # BEDPE files of junctions to look for
    callers: tuple[str, ...] = ()  # of CALLERS
    breakends_only: bool = False
    evidence_bam: bool = False
    report: bool = True
    settings: Settings = field(default_factory=Settings)
