"""The results of a run, as the writers and the later stages see them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from destruct.model.genome import Contigs
from destruct.model.junction import BreakEnd, Junction

# A `sample` is an input of a run that has no tumour/normal contrast.
Role = Literal["tumour", "normal", "sample"]
InfoValue = bool | int | float | str | tuple[int, ...] | tuple[float, ...] | tuple[str, ...]


@dataclass(frozen=True)
class Sample:
    name: str  # unique within a run
    role: Role
    path: str


@dataclass(frozen=True)
class AlleleCounts:
    """One sample's fragments at one junction. Each fragment counts once: as split if a read crosses the break."""

    variant_split: int = 0
    variant_spanning: int = 0
    reference_split: int = 0  # reference counts are means over the junction's ends, or the captured end's
    reference_spanning: int = 0
    likelihoods: tuple[int, int, int] | None = None  # Phred-scaled for 0/0, 0/1 and 1/1; None for a tumour
    depth_ratio: float | None = None  # depth within a deletion or duplication over depth beside it
    reference_by_end: tuple[tuple[int, int], ...] = ()  # split and spanning, for each of `junction.ends`; if known

    @property
    def variant(self) -> int:
        return self.variant_split + self.variant_spanning

    @property
    def reference(self) -> int:
        return self.reference_split + self.reference_spanning

    @property
    def allele_fraction(self) -> float | None:
        total = self.variant + self.reference
        return self.variant / total if total else None


@dataclass(frozen=True)
class Fit:
    """How well the supporting fragments of all samples fit a junction."""

    fragments_with_duplicates: int = 0
    mate_score: float | None = None
    log_likelihood: float | None = None
    log_cdf: float | None = None
    template_lengths: tuple[int, int] = (0, 0)


@dataclass(frozen=True)
class GeneHit:
    """The gene at a break-end, or nearest to it."""

    gene_id: str
    name: str
    location: str  # such as "exon 3", "intron 2", "upstream" or "downstream"


@dataclass(frozen=True)
class Call:
    number: int  # from 1, in reference order; `prediction_id` in tables
    junction: Junction
    quality: float
    filters: tuple[str, ...]  # empty for PASS
    counts: tuple[AlleleCounts, ...]  # one for each sample of the run
    somatic: bool = False
    somatic_score: float | None = None
    fit: Fit = Fit()
    alternatives: tuple[BreakEnd, ...] = ()  # other places that fit an ambiguous end as well
    event: str | None = None
    event_type: str | None = None  # the VCF's EVENTTYPE
    inversion_partner: int | None = None  # the number of the other junction of a whole inversion
    genes: tuple[GeneHit | None, ...] = ()  # one for each end, when genes were given
    info: Mapping[str, InfoValue] = field(default_factory=dict)  # further INFO fields, declared in the CallSet

    @property
    def name(self) -> str:
        """The ID in the VCF (with `_1` and `_2` added for mates), the BEDPE and the report."""
        return f"sv{self.number}"

    @property
    def passed(self) -> bool:
        return not self.filters


@dataclass(frozen=True)
class InfoField:
    key: str
    number: str
    type: Literal["Integer", "Float", "Flag", "String"]
    description: str


@dataclass(frozen=True)
class CallSet:
    contigs: Contigs
    samples: tuple[Sample, ...]  # tumours first
    calls: tuple[Call, ...]
    filters: Mapping[str, str]  # the meaning of each FILTER that a call may carry
    info_fields: tuple[InfoField, ...] = ()
