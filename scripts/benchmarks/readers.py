"""CPU time of the readers alone, beside samtools on the same simulated file."""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from destruct.formats.alignments.reader import Alignments, join_landmarks, open_alignments
from destruct.formats.fasta.reference import load_reference
from destruct.model.arrays import Ints
from destruct.model.records import RecordBatch
from scripts.benchmarks.datasets import dataset
from scripts.benchmarks.harness import measure, print_table, require
from scripts.benchmarks.speed import as_cram

ROUNDS = 3
LOCUS_BASES, LOCUS_SPACING = 1500, 30_000  # as 100,000 loci lie on a human genome


def count(batches: Iterable[RecordBatch]) -> int:
    return sum(len(batch.records) for batch in batches)


def least_cpu(work: Callable[[], object]) -> float:
    """The best round, which leaves out compiling and loading kernels."""
    times = []
    for _ in range(ROUNDS):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times)


def compare(alignments: Alignments, samtools: list[str | Path]) -> list[list[str]]:
    parts: list[Ints] = []
    for unit in alignments.units():
        count(alignments.read(unit, parts))
    landmarks = join_landmarks(parts)
    loci = [(start, start + LOCUS_BASES) for start in range(0, alignments.contigs.starts[-1], LOCUS_SPACING)]
    floor = min(measure([*samtools, alignments.path]).cpu for _ in range(ROUNDS))
    tasks = {
        "every record": lambda: [count(alignments.read(unit, [])) for unit in alignments.units()],
        f"{len(loci)} loci, one at a time": lambda: [count(alignments.fetch([at], landmarks, True)) for at in loci],
    }
    times = {" ".join(map(str, samtools[:3])): floor} | {name: least_cpu(work) for name, work in tasks.items()}
    return [[alignments.format, name, f"{cpu:.3f}", f"{cpu / floor:.2f}"] for name, cpu in times.items()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", default="mixed", help="a pair from datasets.py")
    data = dataset(parser.parse_args().data)
    require("samtools")
    with tempfile.TemporaryDirectory() as folder:
        reference = load_reference(data / "ref.fa", folder)
        bam, cram = (open_alignments(path, reference, folder) for path in (data / "tumour.bam", as_cram(data)[0]))
        rows = compare(bam, ["samtools", "view", "-c"])
        rows += compare(cram, ["samtools", "view", "-u", "-T", data / "ref.fa"])
    print_table(f"Reading the simulated {data.name} tumour", ["Format", "Task", "CPU s", "times samtools"], rows)


if __name__ == "__main__":
    main()
