"""Between candidates, in oriented coordinates, and the junctions that users see."""

from dataclasses import replace
from itertools import takewhile

from destruct.align.normalise import MAX_HOMOLOGY
from destruct.model.bases import UNKNOWN, decode, encode, reverse_complement
from destruct.model.genome import Contigs, Genome
from destruct.model.junction import BreakEnd, Junction
from destruct.resolve.candidates import GAP, Candidate, exact_candidate, unspanned_insertion
from destruct.resolve.rules import TARGET_SITE


def oriented(contigs: Contigs, end: BreakEnd) -> int:
    return contigs.to_global(end.contig, end.position) * (1 if end.side == "+" else -1)


def break_end(contigs: Contigs, coordinate: int, back: int = 0, on: int = 0) -> BreakEnd:
    """An end that may lie up to `back` bases before, or `on` bases after, an oriented coordinate."""
    contig, position = contigs.to_local(abs(coordinate))
    low, high = (-back, on) if coordinate > 0 else (-on, back)
    interval = max(low, -position), min(high, contigs.length_of(contig) - 1 - position)
    return BreakEnd(contig, position, "+" if coordinate > 0 else "-", interval)


def junction_of(genome: Genome, candidate: Candidate) -> Junction:
    near, far, _, homology, slack, unspanned, *_ = candidate
    contigs, inserted = genome.contigs, decode(candidate.bases)
    if not far:
        return Junction(break_end(contigs, near), None, inserted)
    repeated = near + far + 1 if near > 0 > far else 0
    if unspanned or (
        0 < repeated < TARGET_SITE.ratio * len(inserted)
        and repeated < max(len(inserted), TARGET_SITE.longest)
        and not slack
    ):
        # The bases that both flanks hold, such as a target site, are written as the start of the insertion.
        site = decode(genome.bases[-far : near + 1])
        ends = break_end(contigs, near - len(site)), break_end(contigs, far)
        if unspanned:
            return Junction(*ends, site + inserted[:unspanned], inserted[unspanned + GAP :])
        return _with_homology(genome, Junction(*ends, site + inserted))
    if inserted and near + far + 1 == 0 < near and not slack:
        return _with_homology(genome, Junction(break_end(contigs, near), break_end(contigs, far), inserted))
    if slack:
        first, second = (break_end(contigs, end, slack, slack) for end in sorted((near, far), key=abs))
        return Junction(first, second, precise=False)
    # The end that can lie furthest left comes first, and lies there.
    if min(abs(far), abs(far + homology)) < min(abs(near), abs(near - homology)):
        near, far, inserted = far + homology, near - homology, reverse_complement(inserted)
    if near > 0:
        ends = break_end(contigs, near - homology, 0, homology), break_end(contigs, far + homology, homology, 0)
    else:
        ends = break_end(contigs, near, homology, 0), break_end(contigs, far, 0, homology)
    return Junction(*ends, inserted, homology=homology)


def _with_homology(genome: Genome, insertion: Junction) -> Junction:
    """An insertion at its leftmost place can move right for as long as it repeats the bases that follow it."""
    first, second = insertion.ends
    after = genome.fetch(first.contig, second.position, second.position + MAX_HOMOLOGY)
    pairs = zip(insertion.inserted + after, after[:-1], strict=False)
    homology = sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], pairs))
    first, second = (replace(end, interval=(0, homology)) for end in (first, second))
    return replace(insertion, first=first, second=second, homology=homology)


def candidate_of(genome: Genome, junction: Junction) -> Candidate:
    contigs, inserted = genome.contigs, encode(junction.inserted)
    if junction.second is None:
        return Candidate(oriented(contigs, junction.first), 0, inserted.tobytes())
    near, far = (oriented(contigs, end) for end in junction.ends)
    if junction.inserted_end is not None and junction.inserted:
        return unspanned_insertion(near, far, inserted, encode(junction.inserted_end))
    if junction.kind == "insertion" and not junction.inserted:  # its sequence is not known
        return Candidate(near, far, bytes([UNKNOWN]) * GAP)
    if junction.precise:
        return exact_candidate(genome.bases, near, far, inserted)
    middles = (replace(end, position=end.position + sum(end.interval) // 2) for end in junction.ends)
    far, near = sorted(oriented(contigs, end) for end in middles)
    return Candidate(near, far, slack=max(max(end.interval[1] - end.interval[0] for end in junction.ends) // 2, 1))
