"""Events, which group junctions, and what they do to genes. Intervals are 0-based and half-open."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from destruct.model.calls import CallSet
from destruct.model.junction import BreakEnd

EventType = Literal[
    "deletion",
    "tandem_duplication",
    "dispersed_duplication",
    "inversion",
    "insertion",
    "fold_back",
    "reciprocal_translocation",
    "unbalanced_translocation",
    "balanced_cycle",
    "complex",
    "single_break_end",
]
Change = Literal["DEL", "DUP", "INV"]
Origin = Literal["somatic", "germline"]
Frame = Literal["in_frame", "out_of_frame", "promoter_swap", "non_coding"]

# VCF 4.4's reserved EVENTTYPE values, where there is one.
VCF_EVENT_TYPE: dict[EventType, str] = {
    "deletion": "DEL",
    "tandem_duplication": "DUP:TANDEM",
    "dispersed_duplication": "DUP:DISPERSED",
    "inversion": "INV",
    "insertion": "INS",
    "fold_back": "FOLDBACK",
    "reciprocal_translocation": "TRA:BALANCED",
    "unbalanced_translocation": "TRA:UNBALANCED",
    "balanced_cycle": "CHROMOPLEXY",
    "complex": "COMPLEX",
    "single_break_end": "SINGLE",
}


class Span(NamedTuple):
    contig: str
    start: int
    end: int

    @property
    def length(self) -> int:
        return self.end - self.start


class Part(NamedTuple):
    """One change to one interval."""

    span: Span
    change: Change
    event: str


@dataclass(frozen=True)
class Event:
    name: str  # the VCF's EVENT
    type: EventType
    origin: Origin | None  # None in a run with no normal
    calls: tuple[str, ...]  # the names of its junctions
    spans: tuple[Span, ...]  # from its first break to its last, on each contig
    structures: tuple[str, ...] = ()  # such as "ABC -> BCc"; several if they fit equally, the simplest first
    segments: tuple[Span, ...] = ()  # what A, B, C and so on stand for
    dosage: float | None = None  # the share of the local chromosome copies that carry it
    unseen_junctions: int = 0  # that its structure needs, but that were missed or filtered
    genes_disrupted: tuple[str, ...] = ()
    genes_deleted: tuple[str, ...] = ()
    genes_duplicated: tuple[str, ...] = ()


@dataclass(frozen=True)
class FusionPartner:
    gene_id: str
    name: str
    transcript: str
    end: BreakEnd
    location: str  # of the break, such as "intron 2"
    exon: int  # the last exon that the 5' partner gives, or the first that the 3' partner gives


@dataclass(frozen=True)
class Fusion:
    five_prime: FusionPartner
    three_prime: FusionPartner
    frame: Frame
    call: str
    event: str
    origin: Origin | None


@dataclass(frozen=True)
class EventSet:
    call_set: CallSet  # its calls name their events
    events: tuple[Event, ...]
    fusions: tuple[Fusion, ...] | None  # None when no genes were given
