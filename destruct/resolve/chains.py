"""Trace inserted sequence to its origin: a junction with a templated insertion is a chain of junctions."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from destruct.align.pieces import Piece, place_sequences
from destruct.align.sequence import fetch
from destruct.model.arrays import Bytes
from destruct.model.genome import Genome
from destruct.model.sequences import pack
from destruct.resolve.candidates import Candidate, Candidates
from destruct.resolve.interpret import Segment, junction_between, segments_of
from destruct.settings.resolve import ResolveSettings

_TRUE_COPY, _ONE_VARIANT = 0.95, 5  # score a base, and to spare: a template is the patient's own sequence
_FLANK = 10  # of each side, placed with the inserted bases so that homology at the template's ends is seen


def trace_chains(
    genome: Genome, table: Candidates, numbers: Sequence[int], settings: ResolveSettings
) -> dict[int, list[Candidate]]:
    """For each junction whose inserted bases have one clear origin, the junctions into, between and out of them."""
    rows = table.rows
    is_long = (rows["far"] != 0) & (rows["unspanned"] == 0) & (rows["inserted"] >= settings.min_template)
    wanted = [number for number in numbers if is_long[number]]
    sequences = [_with_flanks(genome.bases, table.get(index)) for index in wanted]
    placed = place_sequences(genome, pack(sequences), np.zeros(len(wanted), np.int64))
    chains = {}
    for index, sequence, pieces in zip(wanted, sequences, placed, strict=True):
        near, far = table.get(index)[:2]
        templates = [
            segment
            for segment in segments_of(pieces, settings.min_size)
            if segment.score >= max(settings.min_template, _TRUE_COPY * (segment.end - segment.begin) - _ONE_VARIANT)
            if not segment.main.alternatives and not segment.main.repetitive and not _is_local_copy(segment, near, far)
        ]
        if 2 * sum(segment.end - segment.begin for segment in templates) >= len(sequence):
            leaving = Piece(near - _FLANK + 1, 0, _FLANK, _FLANK, 0, False)
            entering = Piece(-far - len(sequence) + _FLANK, len(sequence) - _FLANK, len(sequence), _FLANK, 0, False)
            steps = pairwise([Segment([leaving]), *templates, Segment([entering])])
            chains[index] = [junction_between(genome.bases, sequence, *step) for step in steps]
    return chains


def _with_flanks(genome: Bytes, junction: Candidate) -> Bytes:
    sequence = np.empty(len(junction.inserted) + 2 * _FLANK, np.uint8)
    fetch(genome, junction.near - _FLANK + 1, sequence[:_FLANK])
    sequence[_FLANK:-_FLANK] = junction.bases
    fetch(genome, -junction.far, sequence[-_FLANK:])
    return sequence


def _is_local_copy(segment: Segment, near: int, far: int) -> bool:
    """More units of a tandem repeat, inserted among the others, are better told as one insertion."""
    length = segment.end - segment.begin
    return any(abs(segment.main.diagonal + segment.begin - end) <= 2 * length for end in (near, -far))
