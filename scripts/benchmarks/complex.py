"""Complex variants, on the simulation of Hayes et al., and the grouping of balanced rearrangements."""

import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import cycle, islice, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from destruct.bench.genomes import contig_bases, reversed_bases, write_fasta
from destruct.bench.reads import Source
from destruct.formats.results.event_tables import read_events, read_parts
from destruct.model.arrays import Bytes
from destruct.model.events import Span
from destruct.settings.simulate import LibrarySettings
from scripts.benchmarks.harness import DESTRUCT, aligner_for, cached, human_genome, measure, print_table

CONTIG, ORIGIN = "chr20", 31_500_000
GAP = 4_000  # between events
SEGMENT_SIZES = (500, 2_500)
OVERLAP = 0.7
LIBRARY = LibrarySettings(read_length=150, fragment_mean=400, fragment_deviation=70).without_artefacts()

# How many events of each kind, and the structures that they take in turn. The last kind is not in the paper.
KINDS = {
    "Del-Dup": (200, ("AB -> BB", "AB -> AA")),
    "Del-Inv": (200, ("AB -> b", "AB -> a")),
    "Del-Dup-Inv": (200, ("ABC -> BCc", "AB -> Bb", "AB -> aA", "AB -> bB")),
    "Dispersed": (60, ("AB -> ABA", "AB -> ABa", "ABC -> ABA", "ABC -> cbC", "ABC -> AcbaC")),
}


class Planted(NamedTuple):
    kind: str
    structure: str
    segments: tuple[Span, ...]

    def parts(self) -> Iterator[tuple[str, Span]]:
        before, after = self.structure.split(" -> ")
        for letter, span in zip(before, self.segments, strict=True):
            if (copies := after.upper().count(letter)) != 1:
                yield "DUP" if copies else "DEL", span
            if letter.lower() in after:
                yield "INV", span


class Study(NamedTuple):
    title: str
    depth: float
    dosage: float
    every: int = 1  # sequence one event in so many
    normal_depth: float = 0


STUDIES = {
    "homozygous": Study("Homozygous, 80x", 80, 1.0),
    "heterozygous": Study("Heterozygous, 30x", 30, 0.5),
    "tumour": Study("Heterozygous in a 40% pure tumour, 60x with a 30x normal", 60, 0.2, 7, 30),
}


def plant(seed: int) -> list[Planted]:
    """Events one after another along the contig, wherever they fall: repeats are not avoided."""
    random = np.random.default_rng(seed)
    events, position = [], ORIGIN
    for kind, (count, structures) in KINDS.items():
        for structure in islice(cycle(structures), count):
            sizes = random.integers(*SEGMENT_SIZES, structure.index(" "))
            edges = (position + GAP + np.cumsum([0, *sizes])).tolist()
            events.append(Planted(kind, structure, tuple(Span(CONTIG, *pair) for pair in pairwise(edges))))
            position = edges[-1]
    return events


def molecules(events: Sequence[Planted], bases: Bytes, rearranged: bool) -> Iterator[Bytes]:
    """The events with a gap on each side, as one molecule for as long as they follow one another."""
    pieces: list[Bytes] = []
    for event, following in zip(events, [*events[1:], None], strict=True):
        before, after = event.structure.split(" -> ")
        start, end = event.segments[0].start, event.segments[-1].end
        piece_of = {letter: bases[span.start : span.end] for letter, span in zip(before, event.segments, strict=True)}
        piece_of |= {letter.lower(): reversed_bases(piece) for letter, piece in piece_of.items()}
        pieces += [bases[start - GAP : start], *(piece_of[letter] for letter in (after if rearranged else before))]
        if following is None or following.segments[0].start != end + GAP:
            yield np.concatenate([*pieces, bases[end : end + GAP]])
            pieces = []


def sequence(study: Study, events: Sequence[Planted], folder: Path) -> None:
    genome = human_genome()
    aligner, bases = aligner_for(genome, "bwa-fast"), contig_bases(genome, CONTIG)
    samples = [("sample", study.depth, study.dosage), ("normal", study.normal_depth, 0.0)]
    for seed, (name, depth, dosage) in enumerate(samples):
        sources = [
            Source(molecule, depth * share)
            for rearranged, share in ((True, dosage), (False, 1 - dosage))
            for molecule in molecules(events, bases, rearranged)
            if depth * share
        ]
        if sources:
            aligner.sequence(sources, LIBRARY, seed, folder / f"{name}.bam")


def overlap(one: Span, other: Span) -> bool:
    shared = min(one.end, other.end) - max(one.start, other.start)
    return one.contig == other.contig and shared >= OVERLAP * max(one.length, other.length)


def score(events: Sequence[Planted], output: Path) -> dict[tuple[str, str], str]:
    """Sensitivity and PPV by kind and change. A prediction counts towards the kind of the nearest event."""
    starts = np.array([event.segments[0].start for event in events])
    predicted: dict[tuple[str, str], list[Span]] = {}
    for span, change, _ in read_parts(output):
        predicted.setdefault((events[np.abs(starts - span.start).argmin()].kind, change), []).append(span)
    cells: dict[tuple[str, str], str] = {}
    for kind in KINDS:
        for change in ("DEL", "INV", "DUP"):
            true = [span for event in events if event.kind == kind for each, span in event.parts() if each == change]
            found = predicted.get((kind, change), [])
            hits = [(one, other) for one in true for other in found if overlap(one, other)]
            sensitivity, ppv = len(dict(hits)) / max(len(true), 1), len({hit for _, hit in hits}) / max(len(found), 1)
            cells[kind, change] = f"{sensitivity:.3f} / {ppv:.3f}" if true else f"{len(found)} false"
    return cells


def right_structures(events: Sequence[Planted], output: Path) -> dict[str, str]:
    """The share of events whose true structure is among those given to one event over the same segments."""
    found = read_events(output)
    right = Counter(
        event.kind
        for event in events
        if any(
            event.structure in call.structures and all(map(overlap, event.segments, call.segments)) for call in found
        )
    )
    return {kind: f"{right[kind] / count:.3f}" for kind, count in Counter(event.kind for event in events).items()}


def main() -> None:
    reference = cached("complex/reference", lambda folder: write_fasta(human_genome(), folder / "ref.fa")) / "ref.fa"
    for name, study in STUDIES.items():
        events = plant(seed=1)[:: study.every]
        data = cached(f"complex/{name}", partial(sequence, study, events))
        inputs = [data / "sample.bam", *data.glob("normal.bam"), reference]
        rows = []
        for method, flags in (("destruct", []), ("Published rules", ["--paper-rules-only"])):
            with tempfile.TemporaryDirectory() as scratch:
                output = Path(scratch) / "out"
                measure([*DESTRUCT, "complex", *inputs, *flags, "--threads", 1, "-o", output])
                cells = score(events, output)
                rows += [[method, change, *(cells[kind, change] for kind in KINDS)] for change in ("DEL", "INV", "DUP")]
                if not flags:
                    rows.append([method, "Whole structure", *right_structures(events, output).values()])
        print_table(
            f"{study.title}: sensitivity / PPV, {len(events)} simulated events", ["Method", "Part", *KINDS], rows
        )


if __name__ == "__main__":
    main()
