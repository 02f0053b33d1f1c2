"""What `--with intervals`, `--with end-depth` and `--evidence` add to `destruct call`."""

from pathlib import Path

from destruct.bench.evaluate import evaluate
from scripts.benchmarks.datasets import dataset
from scripts.benchmarks.harness import print_table
from scripts.benchmarks.runs import run_destruct, warm_up

INPUTS = (
    ("shallow", ("2x",)),
    ("shallow", ("5x",)),
    ("germline", ("sample",)),
    ("insertions", ("tumour", "normal")),
)


def main() -> None:
    warm_up()
    rows: list[list[object]] = []
    for name, samples in INPUTS:
        data = dataset(name)
        files = [*(data / f"{sample}.bam" for sample in samples), data / "ref.fa"]
        variants: dict[str, list[Path | str]] = {
            "alone": [],
            "--with intervals": ["--with", "intervals"],
            "--with end-depth": ["--with", "end-depth"],
            "--evidence (the truth)": ["--evidence", data / "truth.bedpe"],
        }
        for label, options in variants.items():
            result = run_destruct([*files, *options], f"added/{name}-{samples[0]}-{len(rows)}")
            tally = evaluate(result.calls, data / "truth.bedpe").tally
            rows.append([f"{name}: {', '.join(samples)}", label, tally.recall, tally.precision, result.costs[0]])
    print_table("PASS calls on simulated reads", ["Data", "destruct call", "Recall", "Precision", "CPU (s)"], rows)


if __name__ == "__main__":
    main()
