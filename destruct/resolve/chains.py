"""Trace inserted sequence to its origin: a junction with a templated insertion is a chain of junctions."""

from collections.abc import Iterator, Sequence
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from destruct.align.pieces import Piece, place_sequences
from destruct.align.sequence import fetch
from destruct.model.arrays import Bytes
from destruct.model.bases import UNKNOWN, decode
from destruct.model.genome import Genome
from destruct.model.sequences import pack
from destruct.model.sorting import distinct
from destruct.resolve.candidates import Candidate, Candidates, is_new_sequence, is_reportable, tabulate
from destruct.resolve.interpret import Segment, junction_between, segments_of
from destruct.rules import Number, RuleTable, from_setting
from destruct.settings.resolve import ResolveSettings

RULES = RuleTable("score")
TEMPLATE = RULES.add(
    "Template",
    "model",
    "calls",
    "Inserted bases are traced to the one place that they are a true copy of",
    least_score=from_setting(ResolveSettings, "min_template", "score", "Shorter stretches occur by chance in a genome"),
    true_copy=Number(0.95, "score a base", "A template is the patient's own sequence, and not a relative of it"),
    mutated_copy=Number(0.65, "score a base", "Repair can change 7% of a copy; taken if it is local, or somatic"),
    tail=Number(8, "bases", "Of A near an insertion's end mark a mobile element, which needs a true copy"),
    local_bonus=Number(30, "bases", "A template beside the junction beats a far one up to this much longer"),
    one_variant=Number(5, "score", "Even a short template may hold a variant"),
    reach=Number(
        2000, "bases", "Of a repeat's equal copies, one this near to the chain's other breaks is the template"
    ),
    least_share=Number(0.5, "of the bases", "An insertion that is mostly new is one insertion, whatever else it holds"),
    tandem=Number(
        2, "template lengths", "A copy that lands this near its source, the same way round, is a repeat unit"
    ),
    local=Number(1000, "bases", "Ends closer than this are the site of an insertion, not a junction of their own"),
    unit=Number(12, "bases", "K-mers this long seldom recur by chance within a few hundred bases"),
    repeated=Number(0.3, "of those k-mers", "With more it is a tandem repeat, whose like is found in many others"),
    flank=Number(10, "bases", "Placed with the inserted bases on each side, so that homology at their ends is seen"),
)
_FLANK = TEMPLATE.flank


class Break(NamedTuple):
    """Where a junction lies on the allele that its fragments were aligned to, with places counted as in SUPPORT."""

    near: int  # oriented coordinates, as the allele reads
    far: int
    leave: int
    enter: int


class Step(NamedTuple):
    junction: Candidate
    at: Break  # on the whole's allele


class Chain(NamedTuple):
    steps: list[Step]
    is_diverged: bool  # whether a distant template differs from its copy by more than variants would


def trace_chains(
    genome: Genome, table: Candidates, numbers: Sequence[int], settings: ResolveSettings
) -> dict[int, Chain]:
    """For each junction whose inserted bases have a clear origin, the junctions into, between and out of them."""
    rows = table.rows
    is_long = (rows["far"] != 0) & (rows["unspanned"] == 0) & (rows["inserted"] >= settings.min_template)
    wanted, is_insertion = [number for number in numbers if is_long[number]], is_new_sequence(rows)
    sequences = [_with_flanks(genome.bases, table.get(index)) for index in wanted]
    anywhere = place_sequences(genome, pack(sequences), np.zeros(len(wanted), np.int64))
    beside = place_sequences(genome, pack(sequences), rows["near"][wanted] - _FLANK + 1, genome_wide=False)
    chains = {}
    for index, sequence, *placings in zip(wanted, sequences, beside, anywhere, strict=True):
        near, far = table.get(index)[:2]
        local, copies = (_copies(pieces, near, far, sequence, settings) for pieces in placings)
        if _length(local) >= max(TEMPLATE.least_share * len(sequence), _length(copies) - TEMPLATE.local_bonus):
            templates = local
        elif is_insertion[index]:
            # A repeat that lands in a clean break is a mobile element, whose likeness to one copy says little.
            has_tail = _has_tail(sequence[_FLANK:-_FLANK])
            templates = [each for each in copies if _is_unique(each) and (_is_true_copy(each) or not has_tail)]
        else:
            templates = list(_settled(genome.bases, sequence, copies, (near, far)))
        is_in_place = abs(near + far) < TEMPLATE.local
        if is_in_place and (_length(templates) < TEMPLATE.least_share * len(sequence) or _is_tandem(sequence)):
            continue
        if templates and (steps := _steps(genome.bases, sequence, near, far, templates, settings.min_size)):
            is_diverged = templates is not local and not all(map(_is_true_copy, templates))
            chains[index] = Chain(steps, is_diverged)
    return chains


def _copies(pieces: Sequence[Piece], near: int, far: int, sequence: Bytes, settings: ResolveSettings) -> list[Segment]:
    """The stretches that could be templates. One that only continues a flank is none."""
    flanks = near - _FLANK + 1, -far - len(sequence) + _FLANK
    return [
        each
        for each in segments_of(pieces, settings.min_size)
        if each.score >= settings.min_template and each.main.diagonal not in flanks
        if _is_true_copy(each) or (_is_unique(each) and each.score >= TEMPLATE.mutated_copy * (each.end - each.begin))
        if not _is_repeat_unit(each, near, far)
        if each.score - _repeated_kmers(sequence[each.begin : each.end]) >= settings.min_template
    ]


def _length(segments: Sequence[Segment]) -> int:
    return sum(segment.end - segment.begin for segment in segments)


def _steps(
    genome: Bytes, sequence: Bytes, near: int, far: int, templates: Sequence[Segment], min_size: int
) -> list[Step]:
    """Without those that would be too small to report by themselves."""
    leaving = Piece(near - _FLANK + 1, 0, _FLANK, _FLANK, 0, False)
    entering = Piece(-far - len(sequence) + _FLANK, len(sequence) - _FLANK, len(sequence), _FLANK, 0, False)
    steps = []
    for one, other in pairwise([Segment([leaving]), *templates, Segment([entering])]):
        ends = one.pieces[-1].diagonal + one.end - 1, -other.pieces[0].diagonal - other.begin
        at = Break(*ends, one.end - _FLANK, other.begin - _FLANK)
        steps.append(Step(junction_between(genome, sequence, one, other), at))
    is_kept = is_reportable(tabulate([step.junction for step in steps]).rows, min_size)
    return list(compress(steps, is_kept))


def _with_flanks(genome: Bytes, junction: Candidate) -> Bytes:
    sequence = np.empty(len(junction.inserted) + 2 * _FLANK, np.uint8)
    fetch(genome, junction.near - _FLANK + 1, sequence[:_FLANK])
    sequence[_FLANK:-_FLANK] = junction.bases
    fetch(genome, -junction.far, sequence[-_FLANK:])
    return sequence


def _repeated_kmers(sequence: Bytes) -> int:
    """These say nothing more of where a sequence is from: a run of A is found at thousands of places."""
    kmers = np.convolve(sequence, (UNKNOWN + 2) ** np.arange(TEMPLATE.unit))[TEMPLATE.unit - 1 : len(sequence)]
    return len(kmers) - len(distinct(kmers))


def _is_tandem(sequence: Bytes) -> bool:
    return bool(_repeated_kmers(sequence) > TEMPLATE.repeated * max(len(sequence) - TEMPLATE.unit + 1, 0))


def _has_tail(inserted: Bytes) -> bool:
    """A poly-A tail, on either strand, shows a retrotransposon, whose nearest old copy is no mutated template."""
    return "A" * TEMPLATE.tail in decode(inserted[-3 * TEMPLATE.tail :]) or "T" * TEMPLATE.tail in decode(
        inserted[: 3 * TEMPLATE.tail]
    )


def _is_true_copy(segment: Segment) -> bool:
    return bool(segment.score >= TEMPLATE.true_copy * (segment.end - segment.begin) - TEMPLATE.one_variant)


def _is_unique(segment: Segment) -> bool:
    return not segment.main.alternatives and not segment.main.repetitive


def _settled(genome: Bytes, sequence: Bytes, copies: Sequence[Segment], ends: tuple[int, int]) -> Iterator[Segment]:
    """The copies that have one best place: beside the chain's other breaks, or else in the whole genome."""
    unique = list(filter(_is_unique, copies))
    breaks = [*ends, *(each.main.diagonal + each.begin for each in unique)]
    for segment in copies:
        main = segment.main
        if segment in unique:
            yield segment
        elif len(starts := _starts_near(genome, sequence[main.begin : main.end], breaks)) == 1:
            yield Segment([main._replace(diagonal=starts.pop() - main.begin)])
        elif not main.alternatives and segment.score >= segment.end - segment.begin - TEMPLATE.one_variant:
            yield segment


def _starts_near(genome: Bytes, bases: Bytes, places: Sequence[int]) -> set[int]:
    """The oriented coordinates at which these bases begin, on either strand, within reach of some places."""
    starts, wanted, window = set(), bases.tobytes(), np.empty(2 * TEMPLATE.reach, np.uint8)
    for origin in (strand * place - TEMPLATE.reach for place in places for strand in (1, -1)):
        fetch(genome, origin, window)
        text, at = window.tobytes(), -1
        while (at := text.find(wanted, at + 1)) >= 0:
            starts.add(origin + at)
    return starts


def _is_repeat_unit(segment: Segment, near: int, far: int) -> bool:
    """More units of a tandem repeat, inserted among the others, are better told as one insertion."""
    reach = TEMPLATE.tandem * (segment.end - segment.begin)
    is_beside = any(abs(segment.main.diagonal + segment.begin - end) <= reach for end in (near, -far))
    return is_beside and abs(near + far) <= TEMPLATE.reach
