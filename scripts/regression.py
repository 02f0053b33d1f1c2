"""Simulate with the paper's protocol, scaled down, then call and evaluate. Fails below the recorded floors."""

import os
import tempfile
from pathlib import Path

from destruct.bench.aligners import best_aligner
from destruct.bench.evaluate import evaluate
from destruct.bench.genomes import generate_genome
from scripts.benchmarks.datasets import paper_protocol
from scripts.benchmarks.harness import cache_folder, human_genome
from scripts.benchmarks.runs import run_destruct
from scripts.floors import Floor, enforce

JUNCTIONS = 500
FLOORS = {
    "human": {"f1": 0.96, "precision": 0.99, "exact": 0.925, "accuracy": 0.93},
    "generated": {"f1": 0.985, "precision": 0.99, "exact": 0.96, "accuracy": 0.98},
}


def main() -> None:
    if os.environ.get("REFERENCE"):
        kind, genome = "human", human_genome()
    else:
        print(
            "REFERENCE is not set, so this runs on a generated two-contig genome with repeats, not on human sequence."
        )
        kind, genome = "generated", generate_genome({"one": 3_000_000, "two": 2_000_000}, seed=1)
    print(f"Simulating {JUNCTIONS} junctions, aligned by {best_aligner()}", flush=True)
    with tempfile.TemporaryDirectory(dir=cache_folder()) as name:
        folder = Path(name)
        paper_protocol(genome, JUNCTIONS, folder)
        calls = run_destruct([folder / "tumour.bam", folder / "normal.bam", folder / "ref.fa"], "regression").calls
        evaluation = evaluate(calls, folder / "truth.bedpe", genome, somatic=True)
    figures = evaluation.summary() | {"accuracy": evaluation.best and evaluation.best.accuracy}
    floors = [Floor(figure, figures[figure], least) for figure, least in FLOORS[kind].items()]
    enforce(f"The paper's protocol on the {kind} genome", floors)


if __name__ == "__main__":
    main()
