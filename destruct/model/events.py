"""Events, which group junctions, and what they do to genes. Intervals are 0-based and half-open."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from destruct.model.calls import CallSet, InfoField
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
    "retrocopy",
    "viral_integration",
]
Change = Literal["DEL", "DUP", "INV"]
Origin = Literal["somatic", "germline", "unknown"]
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
    "retrocopy": "INS:RETROCOPY",
    "viral_integration": "INS:VIRUS",
}
TRANSDUCED = "transduction"  # an element's name, or the end of one

CONTRADICTED = InfoField(
    "CONTRADICTED", "1", "String", "Why a +- or -+ junction is not written as DEL or DUP: event, depth or origin"
)


class Span(NamedTuple):
    contig: str
    start: int
    end: int

    @property
    def length(self) -> int:
        return self.end - self.start

    def __str__(self) -> str:
        """Counting from 1. A span of no bases, as at an insertion, is written as the base before it."""
        return f"{self.contig}:{self.start + 1}-{self.end}" if self.length else f"{self.contig}:{self.start}"


class Insert(NamedTuple):
    """What is known of an event's inserted sequence."""

    element: str | None = None  # a family, TRANSDUCED, both as in `L1_transduction`, or a virus's contig
    source: Span | None = None  # what it is a copy of
    target_site: int = 0  # bases that are repeated on its two sides
    tail: int = 0  # the length of its poly-A tail
    inverted: bool = False  # whether its 5' part is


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
    insert: Insert | None = None

    @property
    def vcf_type(self) -> str:
        is_mobile = self.type == "insertion" and self.insert and self.insert.element
        return "INS:ME" if is_mobile else VCF_EVENT_TYPE[self.type]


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
