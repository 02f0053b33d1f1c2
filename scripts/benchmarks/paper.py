"""The protocol of McPherson et al. 2017, section 3.2: destruct, with and without two of its stages, and its rivals."""

import argparse
from pathlib import Path

from destruct.bench.evaluate import evaluate
from destruct.bench.thresholds import best_point, plot_curves
from scripts.benchmarks.datasets import dataset
from scripts.benchmarks.harness import cache_folder, print_table, read_genome
from scripts.benchmarks.rivals import RIVALS, run_rival
from scripts.benchmarks.runs import Result, pair, run_destruct, warm_up

VARIANTS = {
    "destruct": "",
    "destruct without genome-wide realignment": "[align]\ngenome_wide = false\n",
    "destruct without mixture clustering": "[cluster]\nmixture = false\n",
}


def compare(data: Path, results: dict[str, tuple[Result, Path]]) -> None:
    """`results` has each caller's documented run, and the calls among which to seek its best threshold."""
    genome, truth = read_genome(data / "ref.fa"), data / "truth.bedpe"
    documented, best, curves, count = [], [], {}, 0
    for name, (result, permissive) in results.items():
        plain = evaluate(result.calls, truth, genome, somatic=True)
        tally, count = plain.tally, len(plain.truth)
        details = [plain.share(detail) for detail in ("exact", "homology", "inserted", "split")]
        documented.append([name, len(tally.found), len(tally.false), tally.f1, *details, *result.costs])
        if traced := (plain if permissive == result.calls else evaluate(permissive, truth, somatic=True)).curves:
            curves[name] = max(traced, key=lambda curve: best_point(curve).accuracy)
            point = best_point(curves[name])
            rule = f"{point.feature} at least {point.threshold:g}, {point.records} records"
            highest_f1 = max(each.f1 for curve in traced for each in curve)
            best.append([name, rule, point.found, point.false, point.accuracy, highest_f1])
    header = ["Caller", "found", "false", "F1", "exact", "homology", "inserted", "split", "CPU s", "peak MB"]
    print_table(f"{count:,} simulated junctions, documented settings", header, documented)
    print_table("At the best threshold", ["Caller", "threshold", "found", "false", "accuracy", "best F1"], best)
    plot_curves(curves, count, plot := cache_folder() / "results" / data.name / "curves.png")
    print(f"\nTrue against false calls: {plot}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true", help="only the set of 500 junctions")
    parser.add_argument("--reuse-rivals", action="store_true", help="take their earlier calls, and show no times")
    parser.add_argument("--no-ablations", action="store_true", help="run destruct only with its defaults")
    options = parser.parse_args()
    warm_up()
    for data in map(dataset, ["paper-small"] if options.small else ["paper", "paper-small"]):
        results = {}
        for name, config in list(VARIANTS.items())[: 1 if options.no_ablations else None]:
            result = run_destruct(pair(data), f"{data.name}/{name.replace(' ', '-')}", config=config)
            results[name] = (result, result.calls)
        compare(data, results | {name: run_rival(name, data, options.reuse_rivals) for name in RIVALS})


if __name__ == "__main__":
    main()
