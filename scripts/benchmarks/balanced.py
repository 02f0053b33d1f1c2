"""How often balanced rearrangements come out whole and unrelated junctions stay apart, and how long grouping takes."""

import random
import tempfile
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from destruct.bench.genomes import contig_bases, genome_of, write_fasta
from destruct.bench.patient import Patient
from destruct.events.stage import find_events
from destruct.formats.results.calls import read_calls
from destruct.model.calls import Call, CallSet
from destruct.model.genome import Contigs
from destruct.model.junction import BreakEnd, Junction, Side
from destruct.settings.events import EventSettings
from destruct.settings.simulate import LibrarySettings, PatientSettings
from scripts.benchmarks.harness import DESTRUCT, aligner_for, cached, human_genome, measure, print_table

GENOME = Contigs(tuple(map(str, range(1, 25))), (125_000_000,) * 24)
SIDES: tuple[Side, Side] = ("+", "-")
SAME_PLACE = 200  # bases within which a call's ends match a true junction's

Truth = list[list[Junction]]  # the junctions of each true event


def joined(one: BreakEnd, other: BreakEnd) -> Junction:
    first, second = sorted((one, other), key=lambda end: (GENOME.index[end.contig], end.position))
    return Junction(first, second)


def place(draw: random.Random) -> tuple[str, int]:
    return draw.choice(GENOME.names), draw.randrange(2_000_000, GENOME.lengths[0] - 2_000_000)


def unrelated(draw: random.Random) -> Junction:
    """A fifth join two places anywhere; the rest span 50 bases to 1 Mb, in any orientation."""
    contig, position = place(draw)
    other = place(draw) if draw.random() < 0.2 else (contig, position + int(10 ** draw.uniform(1.7, 6)))
    return joined(BreakEnd(contig, position, draw.choice(SIDES)), BreakEnd(*other, draw.choice(SIDES)))


def loose_ends(contig: str, position: int, draw: random.Random) -> list[BreakEnd]:
    """The two sides of a break, which gains up to 100 bases or loses up to 2,000."""
    lost = draw.choice((-draw.randrange(100), 0, draw.randrange(100), draw.randrange(2_000)))
    return [BreakEnd(contig, position, "+"), BreakEnd(contig, position + 1 + lost, "-")]


def ring(size: int, draw: random.Random) -> list[Junction]:
    breaks = [draw.sample(loose_ends(*place(draw), draw), 2) for _ in range(size)]
    return [joined(one[1], other[0]) for one, other in pairwise([*breaks, breaks[0]])]


def shattered(count: int, length: int, draw: random.Random) -> list[Junction]:
    """A stretch broken in so many places, and rejoined in random order and orientation."""
    breaks = [loose_ends("1", position, draw) for position in sorted(draw.sample(range(1000, length), count))]
    pieces = [draw.sample([one[1], other[0]], 2) for one, other in pairwise(breaks)]
    ends = [breaks[0][0], *(end for piece in draw.sample(pieces, len(pieces)) for end in piece), breaks[-1][1]]
    return [joined(one, other) for one, other in zip(ends[::2], ends[1::2], strict=True)]


def grouped(junctions: Sequence[Junction]) -> tuple[list[str | None], float]:
    """Each junction's event, and the CPU time taken."""
    calls = tuple(Call(number, junction, 0, (), (), True) for number, junction in enumerate(junctions, 1))
    began = time.process_time()
    found = find_events(CallSet(GENOME, (), calls, {}), None, EventSettings())
    return [call.event for call in found.call_set.calls], time.process_time() - began


def tally(truth: Truth, event_of: dict[Junction, str | None]) -> list[str]:
    """A rearrangement is whole if one event has all its junctions and no other."""
    sizes = Counter(event_of.values())
    cells = []
    for size in (2, 3, 4):
        events = [{event_of.get(junction) for junction in each} for each in truth if len(each) == size]
        whole = sum(len(names) == 1 and None not in names and sizes[next(iter(names))] == size for names in events)
        cells.append(f"{whole} of {len(events)}")
    lone = [event for each in truth if len(each) == 1 and (event := event_of.get(each[0]))]
    return [*cells, f"{sum(sizes[event] > 1 for event in lone)} of {len(lone)}"]


def from_junctions() -> Iterator[list[object]]:
    for total in (3_000, 20_000):
        draw = random.Random(total)
        truth = [ring(size, draw) for size in (2, 3, 4) for _ in range(200)]
        truth += [[unrelated(draw)] for _ in range(total - sum(map(len, truth)))]
        junctions = [junction for each in truth for junction in each]
        events, _ = grouped(junctions)
        yield [f"{len(junctions):,} true junctions on 3 Gb", *tally(truth, dict(zip(junctions, events, strict=True)))]


def from_reads() -> list[object]:
    """Through the whole of `destruct call`, so that a missed junction breaks its cycle."""
    stretch = contig_bases(human_genome(), "chr20")[6_000_000:7_600_000]
    genome = genome_of({name: stretch[number * 400_000 :][:400_000] for number, name in enumerate("abcd")})
    kinds = ("reciprocal", "cycle", "cycle", "deletion", "duplication", "translocation")
    settings = PatientSettings(
        germline_events=0, somatic_events=300, somatic_kinds=kinds, clones=(1.0,), max_size=1_000, spacing=600
    )
    patient = Patient(genome, settings, seed=1)

    def sequence(folder: Path) -> None:
        write_fasta(genome, folder / "ref.fa")
        for name, depth, purity in (("tumour", 60, 0.6), ("normal", 30, 0)):
            sources = patient.sources(depth, purity)
            aligner_for(genome, "bwa-fast").sequence(sources, LibrarySettings(), 1, folder / f"{name}.bam")

    data = cached("complex/balanced", sequence)
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch) / "out"
        measure([*DESTRUCT, "call", data / "tumour.bam", data / "normal.bam", data / "ref.fa", "-o", output])
        calls = [call for call in read_calls(output).calls if call.passed]
    truth: dict[str | None, list[Junction]] = {}
    for true in patient.truth():
        truth.setdefault(true.event, []).append(true.junction)
    event_of = {call.junction: call.event for call in calls}
    found = [
        [next((call for call in event_of if matches(call, true)), true) for true in each] for each in truth.values()
    ]
    return ["Called from reads on 1.6 Mb (60x, allele fraction 0.3)", *tally(found, event_of)]


def matches(call: Junction, true: Junction) -> bool:
    return len(call.ends) == len(true.ends) and all(
        (one.contig, one.side) == (other.contig, other.side) and abs(one.position - other.position) <= SAME_PLACE
        for one, other in zip(call.ends, true.ends, strict=True)
    )


def timings() -> Iterator[list[object]]:
    draw = random.Random(0)
    cases = {f"{count:,} unrelated junctions": [unrelated(draw) for _ in range(count)] for count in (2_000, 20_000)}
    for megabases in (50, 5, 1):
        cases[f"1,000 breaks in {megabases} Mb"] = shattered(1_000, megabases * 1_000_000, draw)
    base = None
    for name, junctions in cases.items():
        _, seconds = grouped(junctions)
        base = base or seconds
        yield [name, f"{seconds:.2f}", f"{seconds / base:.1f}"]


def main() -> None:
    header = ["Simulation", "Reciprocal, whole", "Three-way, whole", "Four-way, whole", "Unrelated, joined"]
    print_table("Grouping into events", header, [*from_junctions(), from_reads()])
    print_table("Time to group", ["Junctions", "CPU seconds", "Relative to the first"], timings())


if __name__ == "__main__":
    main()
