"""Families of mobile elements: the user's, or the reference's own copies of Alu, L1 and SVA."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from destruct.align.seeds import find_seeds, seed_start
from destruct.events.kmers import kmers_of
from destruct.events.rules import FAMILY
from destruct.model.arrays import Bools, Ints
from destruct.model.bases import decode, encode, reverse_complement
from destruct.model.genome import Genome


class _Landmarks(NamedTuple):
    """Bases near the two ends of a family's active members, by which its whole copies are known."""

    head: str
    tail: str
    lengths: range  # from the first base of `head` to the last of `tail`


_HUMAN = {
    "Alu": _Landmarks(
        "GGCCGGGCGCGGTGGCTCACGCCTGTAATCCCAGCACTTTGGGAGGCCGAGGCGGGCGGA",
        "GCAGTGAGCCGAGATCGCGCCACTGCACTCCAGCCTGGGCGACAGAGCGAGACTCCGTCTC",
        range(270, 310),
    ),
    "L1": _Landmarks(
        "GGAGGAGCCAAGATGGCCGAATAGGAACAGCTCCGGTCTACAGCTCCCAGCGTGAGCGAC",
        "TGTATACATATGTAACTAACCTGCACAATGTGCACATGTACCCTAAAACTTAGAGTATAAT",
        range(5900, 6250),
    ),
    "SVA": _Landmarks(
        "CTCATGCGGAGCCGAAGCTGGACTGTACTGCTGCCATCTCGGCTCACTGCAACCTCCCTGCC",
        "CACTATTGTCCCATGACCCTGCCAAATCCCCCTCTGTGAGAAACACCCAAGAATTATCAAT",
        range(1000, 4000),
    ),
}
_SEED, _STRIDE, _HITS_A_SEED = 20, 4, 200


class Match(NamedTuple):
    family: str
    forward: Bools  # for each base, whether a k-mer of the family covers it
    reverse: Bools  # the same for the family's other strand


class Families:
    def __init__(self, members: Sequence[tuple[str, str]]) -> None:
        self._names = list(dict.fromkeys(name for name, _ in members))
        number_of, self._labels = {name: number for number, name in enumerate(self._names)}, 2 * len(self._names)
        entries = [
            _varied(kmers_of(encode(strand), FAMILY.kmer)[1]) * self._labels + 2 * number_of[name] + is_reverse
            for name, bases in members
            for is_reverse, strand in enumerate((bases, reverse_complement(bases)))
        ]
        self._entries = np.unique(np.concatenate(entries))  # a k-mer, then its family, then its strand

    def match(self, sequence: str) -> Match | None:
        """The family that has most of a sequence's k-mers."""
        offsets, kmers = kmers_of(encode(sequence), FAMILY.kmer)
        first = self._entries.searchsorted(kmers * self._labels)
        counts = self._entries.searchsorted((kmers + 1) * self._labels) - first
        if not (total := int(counts.sum())):
            return None
        labels = self._entries[np.repeat(first - counts.cumsum() + counts, counts) + np.arange(total)] % self._labels
        best, offsets = int(np.bincount(labels // 2).argmax()), np.repeat(offsets, counts)
        forward, reverse = (_covered(offsets[labels == 2 * best + strand], len(sequence)) for strand in (0, 1))
        return Match(self._names[best], forward, reverse)


def reference_members(genome: Genome | None) -> list[tuple[str, str]]:
    """Each human family's landmarks, and the whole copies in the reference whose own agree best with them."""
    members = [(name, f"{each.head}N{each.tail}") for name, each in _HUMAN.items()]
    if genome is None:
        return members
    seeds = [
        (name, offset, each.head[offset : offset + _SEED])
        for name, each in _HUMAN.items()
        for offset in range(0, len(each.head) - _SEED + 1, _STRIDE)
    ]
    kmers = np.concatenate([kmers_of(encode(bases), _SEED)[1] for *_, bases in seeds])
    hits = find_seeds(genome, kmers, _SEED, _HITS_A_SEED)
    starts: dict[str, set[int]] = {name: set() for name in _HUMAN}
    for seed, (name, offset, _) in enumerate(seeds):
        entry = abs(hits.seed_entry[seed])
        starts[name].update(seed_start(hits, seed, hit) - offset for hit in range(*hits.entry_first[entry : entry + 2]))
    for name, landmarks in _HUMAN.items():
        copies = sorted(copy for start in starts[name] for copy in _whole_copy(genome, start, landmarks))
        members += [(name, bases) for _, bases in copies[: FAMILY.copies]]
    return members


def _whole_copy(genome: Genome, start: int, landmarks: _Landmarks) -> Iterator[tuple[int, str]]:
    """The copy that begins at an oriented coordinate, if it has a tail, after its landmarks' mismatches."""
    head, tail, lengths = landmarks
    if start > 0:
        bases = decode(genome.bases[start : start + lengths.stop])
    else:
        bases = reverse_complement(decode(genome.bases[max(1 - start - lengths.stop, 0) : 1 - start]))
    for offset in range(0, len(tail) - _SEED + 1, _STRIDE):
        if (found := bases.find(tail[offset : offset + _SEED], lengths.start - len(tail) + offset)) >= 0:
            copy = bases[: found - offset + len(tail)]
            ends = zip(head + tail, copy[: len(head)] + copy[-len(tail) :], strict=True)
            yield sum(ours != theirs for ours, theirs in ends), copy
            return


def _varied(kmers: Ints) -> Ints:
    """K-mers of only one or two different bases would match any simple repeat."""
    letters = np.zeros(len(kmers), np.int64)
    for place in range(FAMILY.kmer):
        letters |= 1 << (kmers >> 2 * place & 3)
    return kmers[sum(letters >> base & 1 for base in range(4)) > 2]


def _covered(offsets: Ints, length: int) -> Bools:
    covered = np.zeros(length, np.bool_)
    covered[offsets[:, None] + np.arange(FAMILY.kmer)] = True
    return covered
