"""The homology at each end of a junction, exact and inexact."""

from itertools import accumulate

from destruct.model.bases import reverse_complement
from destruct.model.genome import Genome
from destruct.model.junction import BreakEnd, Junction

_REACH = 300  # bases compared on each side, as GRIDSS does
_MISMATCH = -4  # against 1 for a match, as bwa scores them


def exact_homology(junction: Junction, before: str, after: str) -> tuple[str, str]:
    """On each end's forward strand, given the flanks as read on leaving the first. Empty if it outruns them."""
    length, first = junction.homology, junction.first
    onward = first.interval[1] if first.side == "+" else -first.interval[0]
    beyond = junction.inserted + after * (junction.inserted_end is None)
    shared = before[len(before) - (length - onward) :] + beyond[:onward] if length - onward <= len(before) else ""
    if junction.second is None or len(shared) != length:
        return "", ""
    other_strand = reverse_complement(shared)
    return shared if first.side == "+" else other_strand, shared if junction.second.side == "-" else other_strand


def inexact_homology(genome: Genome, junction: Junction, place: int) -> tuple[int, int]:
    """Offsets from one end between which the two loci are alike but for substitutions. They hold the exact ones."""
    end, other = junction.ends[place], junction.ends[1 - place]
    if junction.inserted:
        return end.interval
    onward, backward = _alike(genome, end, other), _alike(genome, other, end)
    low, high = (-backward, onward) if end.side == "+" else (-onward, backward)
    return min(low, end.interval[0]), max(high, end.interval[1])


def _alike(genome: Genome, end: BreakEnd, other: BreakEnd) -> int:
    """For how many bases past `end` the reference goes on much as the junction does."""
    step = 1 if end.side == "+" else -1
    lost = _read(genome, end.contig, end.position + step, step)
    kept = _read(genome, other.contig, other.position, 1 if other.side == "-" else -1)
    matches = (1 if ours == theirs != "N" else _MISMATCH for ours, theirs in zip(lost, kept, strict=False))
    scores = list(accumulate(matches, initial=0))
    return scores.index(max(scores))


def _read(genome: Genome, contig: str, position: int, step: int) -> str:
    if step > 0:
        return genome.fetch(contig, position, position + _REACH)
    return reverse_complement(genome.fetch(contig, position + 1 - _REACH, position + 1))
