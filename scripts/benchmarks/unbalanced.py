"""`destruct unbalanced` on its paper's experiments (Wijaya et al. 2014): a shuffled genome, and 8 million short reads.

With no arguments, all cases but the slowest are run.
"""

import argparse
import json
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from destruct.bench.evaluate import evaluate
from destruct.bench.genomes import contig_bases
from destruct.bench.reads import Source, generate_reads
from destruct.formats.results.calls import read_calls
from destruct.formats.results.table import read_table
from destruct.model.arrays import Bytes
from destruct.model.bases import CODE_OF_LETTER, UNKNOWN
from destruct.settings.simulate import LibrarySettings
from scripts.benchmarks.datasets import dataset
from scripts.benchmarks.harness import DESTRUCT, cache_folder, cached, human_genome, measure, print_table, read_genome
from scripts.benchmarks.runs import pair, run_destruct, warm_up

PIECES = 118
TRUE_SHARE = 0.9  # of a true cluster's reads cross a breakpoint
SEED = 2014
START = 1_000_000  # among the known bases of chr20
LETTERS = np.frombuffer(b"ACGT", np.uint8)


class Case(NamedTuple):
    bases: int
    read_length: int
    depth: float
    error_rate: float


CASES = {
    "errors-1": Case(2_000_000, 120, 100, 0.01),
    "errors-4": Case(2_000_000, 120, 100, 0.04),
    "30x": Case(1_000_000, 150, 30, 0.003),
    "short": Case(1_450_000, 36, 100, 0.01),
    "short-thin": Case(58_000_000, 36, 2.5, 0.01),  # the worst case: hardly a read can rule out another
}
SLOWEST = "short-thin"


def simulate(case: Case, folder: Path) -> None:
    """A read's name begins with `join` and a number if it crosses a junction that the other sample lacks."""
    chromosome = contig_bases(human_genome(), "chr20")
    pieces = np.array_split(chromosome[chromosome != UNKNOWN][START : START + case.bases], PIECES)
    random = np.random.default_rng(SEED)
    while (np.diff(order := random.permutation(PIECES)) == 1).any():
        pass  # two pieces are still together
    for side, genome in (("target", [pieces[number] for number in order]), ("control", pieces)):
        with (folder / f"{side}.fq").open("wb") as output:
            output.writelines(with_errors(perfect_reads(genome, case, side), case, random))


def perfect_reads(pieces: list[Bytes], case: Case, side: str) -> Iterator[bytes]:
    """Each read lies within a piece or across a junction, so drawing the two apart gives an even depth."""
    length = case.read_length
    library = LibrarySettings(length, paired=False, fragment_mean=length, fragment_deviation=0, error_rate=0)
    library = library.without_artefacts()
    yield from generate_reads([Source(piece, case.depth) for piece in pieces], library, SEED, side)
    for number, (left, right) in enumerate(pairwise(pieces)):
        across = Source(np.concatenate([left[1 - length :], right[: length - 1]]), case.depth)
        yield from generate_reads([across], library, SEED, f"join{number}-{side}")


def with_errors(chunks: Iterable[bytes], case: Case, random: np.random.Generator) -> Iterator[bytes]:
    """The paper's errors are uniform, whereas the simulator's gather in poor reads."""
    for chunk in filter(None, chunks):
        name_size = chunk.index(b"\n") + 1
        records = np.frombuffer(chunk, np.uint8).reshape(-1, name_size + 2 * case.read_length + 4).copy()
        bases = records[:, name_size : name_size + case.read_length]
        wrong = random.random(bases.shape) < case.error_rate
        bases[wrong] = LETTERS[(CODE_OF_LETTER[bases[wrong]] + random.integers(1, 4, wrong.sum())) % 4]
        yield records.tobytes()


def score(table: Path) -> tuple[int, float, float]:
    """Clusters, recall and precision (section 3.8). A true cluster finds the breakpoint that most reads cross."""
    origins: defaultdict[object, Counter[str]] = defaultdict(Counter)
    for row in read_table(table):
        origins[row["cluster"]][str(row["read"]).partition(".")[0]] += 1
    found = []
    for counts in origins.values():
        crossing = Counter({origin: count for origin, count in counts.items() if origin.startswith("join")})
        if crossing.total() >= TRUE_SHARE * counts.total():
            found.append(crossing.most_common(1)[0][0])
    return len(origins), len(set(found)) / (2 * (PIECES - 1)), len(found) / max(len(origins), 1)


def run_case(name: str) -> list[object]:
    case = CASES[name]
    folder = cached(f"unbalanced/{name}", partial(simulate, case))
    with tempfile.TemporaryDirectory(dir=cache_folder()) as output:
        usage = measure([*DESTRUCT, "unbalanced", folder / "target.fq", folder / "control.fq", "-o", output, "-t", 1])
        clusters, recall, precision = score(Path(output, "reads.tsv"))
        summary = json.loads(Path(output, "summary.json").read_text())
    target = summary["samples"]["target"]
    return [
        *(name, f"{case.bases / 1e6:g}", case.read_length, f"{case.depth:g}", f"{case.error_rate:.1%}"),
        f"{sum(side['reads'] for side in summary['samples'].values()) / 1e6:.2f}",
        *(f"{target['depth']:.1f}", f"{target['error_rate']:.2%}", target["min_degree"]),
        *(clusters, f"{recall:.3f}", f"{precision:.3f}", f"{usage.cpu:.0f}", f"{usage.memory / 1024:.1f}"),
    ]


def within_call() -> Iterator[list[object]]:
    data = dataset("mixed")
    warm_up()
    for label, flags in (("alone", []), ("with-unbalanced", ["--with", "unbalanced"])):
        result = run_destruct([*pair(data), *flags], f"unbalanced/{label}")
        tally = evaluate(result.calls, data / "truth.bedpe", read_genome(data / "ref.fa"), somatic=True).tally
        marked = Counter(call.somatic for call in read_calls(result.calls.parent).calls if "UBREADS" in call.info)
        yield [label, tally.truth_count, len(tally.found), len(tally.false), marked[True], marked[False], *result.costs]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join([*CASES, "call"]))
    wanted = parser.parse_args().cases or [name for name in (*CASES, "call") if name != SLOWEST]
    if unknown := set(wanted) - {*CASES, "call"}:
        parser.error(f"no such case: {', '.join(unknown)}")
    if rows := [run_case(name) for name in wanted if name in CASES]:
        header = [
            *("case", "Mb", "read", "depth", "errors", "million reads", "fitted depth", "fitted errors", "M"),
            *("clusters", "recall", "precision", "CPU s", "GB"),
        ]
        print_table(f"Real sequence shuffled in {PIECES} pieces; simulated reads; default settings", header, rows)
    if "call" in wanted:
        header = ["call", "truth", "found", "false", "somatic with UBREADS", "others with it", "CPU s", "MB"]
        print_table("A simulated tumour and normal, somatic PASS calls", header, within_call())


if __name__ == "__main__":
    main()
