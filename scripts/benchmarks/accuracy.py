"""Accuracy with the default settings on simulated samples of several kinds. Arguments pick data sets."""

import argparse

from destruct.bench.evaluate import Evaluation, evaluate
from scripts.benchmarks.datasets import dataset
from scripts.benchmarks.harness import print_table, read_genome
from scripts.benchmarks.runs import run_destruct

# Title, data set, and its files to call. A pair is judged on its somatic calls, and a single sample on all.
TRIALS = (
    ("Every kind of event, allele fractions 0.3, 0.1 and 0.05", "mixed", ("tumour", "normal")),
    ("The same, with 5% cancer cells in the normal", "mixed", ("tumour", "contaminated")),
    ("No somatic events", "null", ("tumour", "normal")),
    ("No somatic events, FFPE-like tumour", "null", ("ffpe", "normal")),
    ("Deletions and duplications of 30 to 100 bp, --min-size 30", "short", ("tumour", "normal")),
    ("Insertions, viral ends and templated chains", "insertions", ("tumour", "normal")),
    ("Segmental duplications, allele fractions 0.3, 0.1 and 0.05", "segdup", ("tumour", "normal")),
    ("4% of the bases within 200 of each join substituted", "mutated", ("tumour", "normal")),
    ("Recurring artefacts and foreign reads in the tumour alone", "artefacts", ("tumour", "normal")),
    ("Panel at 1,500x, allele fractions 0.15, 0.03 and 0.01", "panel", ("tumour", "normal")),
    ("Germline at 30x", "germline", ("sample",)),
    ("Homozygous, 100 bp to 10 kb, at 5x", "shallow", ("5x",)),
    ("Homozygous, 100 bp to 10 kb, at 2x", "shallow", ("2x",)),
)
HEADER = ("truth", "found", "false", "precision", "F1", "exact")


def trial(name: str, samples: tuple[str, ...]) -> Evaluation:
    data = dataset(name)
    inputs = [*(data / f"{sample}.bam" for sample in samples), data / "ref.fa"]
    flags = ["--min-size", "30"] if name == "short" else []
    calls = run_destruct([*inputs, *flags], f"{name}/{'-'.join(samples)}").calls
    return evaluate(calls, data / "truth.bedpe", read_genome(data / "ref.fa"), somatic=len(samples) > 1)


def figures(result: Evaluation) -> list[object]:
    tally = result.tally
    shares = [tally.precision, tally.f1, result.share("exact")] if result.truth else [None] * 3
    return [tally.truth_count, len(tally.found), len(tally.false), *shares]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", metavar="SET")
    wanted = parser.parse_args().sets
    if unknown := set(wanted) - {name for _, name, _ in TRIALS}:
        parser.error(f"no such set: {', '.join(unknown)}")
    results = {title: trial(name, samples) for title, name, samples in TRIALS if name in wanted or not wanted}
    rows = [[title, *figures(result), result.share("genotype")] for title, result in results.items()]
    print_table("Simulated samples, PASS calls", ["Set", *HEADER, "genotypes"], rows)
    for by in ("allele fraction", "group"):
        recalls = [
            [title, ", ".join(f"{row.name}: {row.found}/{row.truth}" for row in strata if row.truth)]
            for title, result in results.items()
            if len(strata := result.strata.get(by, [])) > 1
        ]
        print_table(f"Found, by {by}", ["Set", "found/true"], recalls)


if __name__ == "__main__":
    main()
