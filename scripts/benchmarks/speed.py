"""CPU time on a 60x/30x pair of 20 Mb, as a multiple of the time that samtools takes to count its reads."""

import argparse
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from destruct.bench.evaluate import evaluate
from scripts.benchmarks.datasets import dataset
from scripts.benchmarks.harness import DESTRUCT, Usage, cache_folder, cached, measure, print_table, read_genome, require
from scripts.benchmarks.rivals import RIVALS, run_rival
from scripts.benchmarks.runs import Result, empty_results, pair, run_destruct, warm_up

FLOOR, DECODING = "samtools view -c", "samtools view -u, CRAM"
ONE, TWO, CRAM = "destruct", "destruct, 2 threads", "destruct, CRAM"
BASELINE = "destruct, baseline"
_COMPARED = (CRAM, DECODING), (ONE, BASELINE)


def as_cram(data: Path) -> list[Path]:
    def convert(folder: Path) -> None:
        for bam in pair(data)[:2]:
            measure(["samtools", "view", "-C", "-T", data / "ref.fa", "-o", folder / f"{bam.stem}.cram", bam])
            measure(["samtools", "index", folder / f"{bam.stem}.cram"])

    folder = cached(f"{data.name}-cram", convert)
    return [folder / "tumour.cram", folder / "normal.cram", data / "ref.fa"]


def samtools_view(option: str, inputs: list[Path]) -> Usage:
    reference = ["-T", inputs[-1]] if inputs[0].suffix == ".cram" else []
    return sum((measure(["samtools", "view", option, *reference, path]) for path in inputs[:-1]), Usage())


def compiling_seconds() -> float:
    """How much longer a first run takes than a second."""
    with tempfile.TemporaryDirectory() as folder:
        call = [*DESTRUCT, "demo", "-o", f"{folder}/out"]
        first, second = (measure(["env", f"DESTRUCT_CACHE_DIR={folder}/kernels", *call]).cpu for _ in range(2))
    return first - second


def run_baseline(source: Path, inputs: list[Path]) -> Usage:
    """`destruct call` from another checkout, with the packages of this one."""
    folder = empty_results("baseline")
    program = ["env", f"PYTHONPATH={source}", f"PYTHONPYCACHEPREFIX={cache_folder() / 'bytecode'}", sys.executable]
    return measure([*program, "-P", "-m", "destruct", "call", *inputs, "-o", folder, "--threads", 1])


def time_all(data: Path, options: argparse.Namespace) -> tuple[dict[str, Usage], dict[str, Path]]:
    """Each command's median round. They take turns, so that a change in the machine's load falls on all alike."""
    bams, rounds = pair(data), options.rounds
    commands: dict[str, Callable[[], Usage | Result]] = {
        FLOOR: partial(samtools_view, "-c", bams),
        ONE: partial(run_destruct, bams, f"{data.name}/destruct"),
        TWO: partial(run_destruct, bams, f"{data.name}/two-threads", threads=2),
    }
    if options.baseline:
        commands[BASELINE] = partial(run_baseline, options.baseline, bams)
        commands[BASELINE]()  # to compile
    if not options.no_cram:
        commands[DECODING] = partial(samtools_view, "-u", as_cram(data))
        commands[CRAM] = partial(run_destruct, as_cram(data), f"{data.name}/cram")
    for name in () if options.no_rivals else RIVALS:
        commands[name] = partial(lambda name: run_rival(name, data).documented, name)
    usages: dict[str, list[Usage]] = {name: [] for name in commands}
    calls = {}
    for _ in range(rounds):
        for name, command in commands.items():
            outcome = command()
            if isinstance(outcome, Result):
                calls[name], outcome = outcome.calls, outcome.usage or Usage()
            usages[name].append(outcome)
    return {name: sorted(each, key=lambda usage: usage.cpu)[(rounds - 1) // 2] for name, each in usages.items()}, calls


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, choices=range(1, 10), metavar="N")
    parser.add_argument("--no-rivals", action="store_true", help="leave out Delly and LUMPY")
    parser.add_argument("--no-cram", action="store_true", help="leave out the pair as CRAM")
    parser.add_argument("--no-compiling", action="store_true", help="do not time a first run")
    parser.add_argument("--baseline", type=Path, metavar="DIR", help="also time the destruct of this checkout")
    parser.add_argument("--data", default="speed", help="another pair from datasets.py")
    options = parser.parse_args()
    require("samtools")
    data = dataset(options.data)
    warm_up()
    if not options.no_cram:
        run_destruct(
            [*as_cram(data), "--region", f"{read_genome(data / 'ref.fa').contigs.names[0]}:1-9999"], "warm-up-cram"
        )
    usage, calls = time_all(data, options)
    rows = []
    for name, spent in usage.items():
        f1 = evaluate(calls[name], data / "truth.bedpe", somatic=True).tally.f1 if name in calls else None
        times = [f"{value:.1f}" for value in (spent.cpu, spent.cpu / usage[FLOOR].cpu, spent.wall, spent.stolen)]
        rows.append([name, *times, f"{spent.memory:.0f}", f1])
    header = ["Command", "CPU s", "times the floor", "wall s", "stolen s", "peak MB", "somatic F1"]
    print_table(f"The simulated {data.name} pair", header, rows)
    ratios = [
        ["destruct over the floor, CPU", usage[ONE].cpu / usage[FLOOR].cpu],
        *([f"{name} over destruct, CPU", usage[name].cpu / usage[ONE].cpu] for name in RIVALS if name in usage),
        ["one thread over two, wall time", usage[ONE].wall / usage[TWO].wall],
        *(
            [f"{name} over {under}, CPU", usage[name].cpu / usage[under].cpu]
            for name, under in _COMPARED
            if under in usage
        ),
        ["destruct --help, wall seconds", min(measure([*DESTRUCT, "--help"]).wall for _ in range(3))],
        *([] if options.no_compiling else [["compiling, CPU seconds", compiling_seconds()]]),
    ]
    print_table("Ratios within this run", ["Measure", "value"], ratios)


if __name__ == "__main__":
    main()
