"""Aligners that need no outside program: minimap2 through mappy, and a plain one that is enough for the demo."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import parasail

from destruct.model import records as flags
from destruct.model.bases import decode, reverse_complement
from destruct.model.genome import Genome

_LONGEST_PROPER_PAIR = 1_000


class Hit(NamedTuple):
    contig: str
    start: int
    reverse: bool
    clips: tuple[int, int]  # unaligned bases to the left and right, on the reference's strand
    operations: str
    quality: int
    edits: int

    @property
    def cigar(self) -> str:
        left, right = (f"{clip}S" if clip else "" for clip in self.clips)
        return left + self.operations + right


Mapper = Callable[[Sequence[str]], list[list[Hit]]]  # for each read of a fragment, its primary hit and then its others


def align_in_process(
    reads: Iterable[bytes], paired: bool, genome: Genome, fasta: Path | None, read_group: str
) -> Iterator[bytes]:
    """SAM text, grouped by name, for `samtools fixmate` to complete. mappy is used when given a `fasta`."""
    mapper = _mappy(fasta) if fasta else _SeedAndExtend(genome)
    contigs = zip(genome.contigs.names, genome.contigs.lengths, strict=True)
    header = ["@HD\tVN:1.6\tSO:unsorted", *(f"@SQ\tSN:{name}\tLN:{length}" for name, length in contigs), read_group]
    yield "".join(f"{line}\n" for line in header).encode()
    tag = "RG:Z:" + read_group.split("\t")[1].removeprefix("ID:")
    step = 8 if paired else 4
    for chunk in reads:
        lines = chunk.decode().splitlines()
        fragments = (lines[at : at + step] for at in range(0, len(lines), step))
        yield "".join(line for fragment in fragments for line in _sam_lines(fragment, mapper, tag)).encode()


def _sam_lines(fastq: list[str], mapper: Mapper, group_tag: str) -> Iterator[str]:
    name, sequences, qualities = fastq[0][1:], fastq[1::4], fastq[3::4]
    hits = mapper(sequences)
    for mate, (bases, quality, own) in enumerate(zip(sequences, qualities, hits, strict=True)):
        flag, mate_fields = 0, "*\t0\t0"
        if len(hits) == 2:
            flag = flags.PAIRED | (flags.SECOND if mate else flags.FIRST)
            if other := hits[1 - mate]:
                flag |= flags.MATE_REVERSE * other[0].reverse | flags.PROPER * bool(own and _proper(own[0], other[0]))
                mate_fields = f"{other[0].contig}\t{other[0].start + 1}\t0"
            else:
                flag |= flags.MATE_UNMAPPED
        if not own:
            yield f"{name}\t{flag | flags.UNMAPPED}\t*\t0\t0\t*\t{mate_fields}\t{bases}\t{quality}\t{group_tag}\n"
        for rank, hit in enumerate(own):
            own_flag = flag | flags.REVERSE * hit.reverse | flags.SUPPLEMENTARY * (rank > 0)
            read = f"{reverse_complement(bases)}\t{quality[::-1]}" if hit.reverse else f"{bases}\t{quality}"
            others = "".join(
                f"{part.contig},{part.start + 1},{'+-'[part.reverse]},{part.cigar},{part.quality},{part.edits};"
                for part in own
                if part is not hit
            )
            tags = f"NM:i:{hit.edits}\t{group_tag}" + (f"\tSA:Z:{others}" if others else "")
            place = f"{hit.contig}\t{hit.start + 1}\t{hit.quality}\t{hit.cigar}"
            yield f"{name}\t{own_flag}\t{place}\t{mate_fields}\t{read}\t{tags}\n"


def _proper(one: Hit, other: Hit) -> bool:
    forward, backward = (other, one) if one.reverse else (one, other)
    facing = one.contig == other.contig and one.reverse != other.reverse
    return facing and -sum(forward.clips) <= backward.start - forward.start < _LONGEST_PROPER_PAIR


def _mappy(fasta: Path) -> Mapper:
    import mappy

    aligner = mappy.Aligner(str(fasta), preset="sr")

    def convert(found: Any, length: int) -> Hit:
        clips = (found.q_st, length - found.q_en)
        # mappy aligns a second read's reverse complement, and corrects the strand but not the read's coordinates.
        if (found.strand < 0) != (found.read_num == 2):
            clips = (clips[1], clips[0])
        return Hit(found.ctg, found.r_st, found.strand < 0, clips, found.cigar_str, found.mapq, found.NM)

    def map_fragment(sequences: Sequence[str]) -> list[list[Hit]]:
        hits: list[list[Hit]] = [[] for _ in sequences]
        for found in aligner.map(*sequences):
            if found.is_primary:
                hits[found.read_num - 1].append(convert(found, len(sequences[found.read_num - 1])))
        return hits

    return map_fragment


class _SeedAndExtend:
    """Votes for a diagonal with exact seeds, then aligns locally with bwa's scores. For small genomes only."""

    SEED, STRIDE, BAND, LEAST_SCORE, MISMATCH = 19, 10, 30, 30, 4

    def __init__(self, genome: Genome) -> None:
        self.contigs, self.text = genome.contigs, decode(genome.bases)
        self.matrix = parasail.matrix_create("ACGT", 1, -self.MISMATCH)
        self.places = defaultdict(list)
        for start in range(len(self.text) - self.SEED):
            self.places[self.text[start : start + self.SEED]].append(start)

    def __call__(self, sequences: Sequence[str]) -> list[list[Hit]]:
        return [self._map(sequence) for sequence in sequences]

    def _map(self, read: str) -> list[Hit]:
        primary = self._best(read, 0, len(read))
        if primary is None:
            return []
        before, after = primary.clips[::-1] if primary.reverse else primary.clips
        clipped = ((0, before), (len(read) - after, len(read)))
        rest = (self._best(read, start, end) for start, end in clipped if end - start >= self.LEAST_SCORE)
        return [primary, *(hit for hit in rest if hit)]

    def _best(self, read: str, start: int, end: int) -> Hit | None:
        strands = (read[start:end], reverse_complement(read[start:end]))
        votes = Counter(
            (reverse, place - offset)
            for reverse, part in enumerate(strands)
            for offset in range(0, len(part) - self.SEED + 1, self.STRIDE)
            for place in self.places.get(part[offset : offset + self.SEED], ())
        ).most_common(2)
        if not votes:
            return None
        (reverse, diagonal), count = votes[0]
        quality = min(60, 20 * (count - (votes[1][1] if len(votes) > 1 and abs(votes[1][0][1] - diagonal) > 50 else 0)))
        part, origin = strands[reverse], max(diagonal - self.BAND, 0)
        left, right = (len(read) - end, start) if reverse else (start, len(read) - end)
        if self.text.startswith(part, diagonal):
            return Hit(*self.contigs.to_local(diagonal), bool(reverse), (left, right), f"{len(part)}M", quality, 0)
        window = self.text[origin : diagonal + len(part) + self.BAND]
        result = parasail.sw_trace_striped_16(part, window, 7, 1, self.matrix)
        if result.score < self.LEAST_SCORE:
            return None
        columns = list(zip(result.traceback.query, result.traceback.ref, strict=True))
        kinds = ["D" if base == "-" else "I" if other == "-" else "M" for base, other in columns]
        operations = "".join(f"{len(list(run))}{kind}" for kind, run in groupby(kinds))
        first = origin + result.end_ref + 1 - (len(kinds) - kinds.count("I"))
        clips = (
            left + result.end_query + 1 - (len(kinds) - kinds.count("D")),
            right + len(part) - result.end_query - 1,
        )
        edits = sum(base != other for base, other in columns)
        return Hit(*self.contigs.to_local(first), bool(reverse), clips, operations, quality, edits)
