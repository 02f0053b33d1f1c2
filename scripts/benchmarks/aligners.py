"""The same simulated reads, aligned by bwa mem and by other aligners."""

import argparse

from scripts.benchmarks.accuracy import HEADER, figures, trial
from scripts.benchmarks.datasets import REALIGNERS
from scripts.benchmarks.harness import print_table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("aligners", nargs="*", default=REALIGNERS, metavar="ALIGNER", help=", ".join(REALIGNERS))
    aligners = parser.parse_args().aligners
    if unknown := set(aligners) - set(REALIGNERS):
        parser.error(f"no such aligner: {', '.join(unknown)}")
    sets = {"bwa mem": "mixed"} | {aligner: f"mixed-{aligner}" for aligner in aligners}
    results = {aligner: trial(name, ("tumour", "normal")) for aligner, name in sets.items()}
    baseline = results["bwa mem"].tally.f1
    rows = [[aligner, *figures(result), f"{result.tally.f1 - baseline:+.3f}"] for aligner, result in results.items()]
    print_table("One simulated pair, somatic PASS calls", ["Aligner", *HEADER, "change in F1"], rows)


if __name__ == "__main__":
    main()
