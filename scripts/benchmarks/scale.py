"""Time and memory at ten times the speed pair, and against a reference the size of a human genome."""

import argparse
import math
from pathlib import Path
from typing import NamedTuple

from destruct.bench.evaluate import evaluate
from scripts.benchmarks.datasets import dataset
from scripts.benchmarks.harness import Usage, cached, print_table, require
from scripts.benchmarks.realistic import centromere_pair, noisy_pair, person_pair
from scripts.benchmarks.runs import Result, pair, run_destruct, warm_up
from scripts.benchmarks.speed import samtools_view
from scripts.benchmarks.tiles import Copies, tile_pair

_TILES_A_CHROMOSOME_20, _TILES_A_CENTROMERE = 63 / 20, 155 / 24


class Size(NamedTuple):
    tiles: int  # of the 20 Mb speed pair
    realistic: bool
    background: float = 1.0  # the share of ordinary fragments that is kept


SIZES = {"10x": Size(10, False), "3x-real": Size(3, True), "10x-real": Size(10, True), "genome": Size(155, True, 0.02)}


def tiled(name: str) -> Path:
    size = SIZES[name]

    def build(folder: Path) -> None:
        sources = [Copies(noisy_pair() if size.realistic else dataset("speed"), size.tiles)]
        if size.realistic:
            sources.append(Copies(person_pair(), round(size.tiles / _TILES_A_CHROMOSOME_20), renamed=True))
            sources.append(Copies(centromere_pair(), math.ceil(size.tiles / _TILES_A_CENTROMERE), renamed=True))
        tile_pair(sources, size.background, folder)

    return cached(f"tiled-{name}", build)


def print_stages(size: str, result: Result) -> None:
    rows = [
        [
            stage["name"],
            f"{stage['cpu_seconds']:.1f}",
            *(round(stage[key] / 2**20) for key in ("peak_memory_bytes", "scratch_bytes")),
            ", ".join(f"{count:,} {key}" for key, count in stage["counts"].items() if isinstance(count, int)),
        ]
        for stage in result.summary["stages"]
    ]
    print_table(f"Stages, {size}", ["Stage", "CPU s", "peak MB", "scratch MB", "counts"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", default=list(SIZES), metavar="SIZE", help=", ".join(SIZES))
    parser.add_argument("--data-only", action="store_true", help="generate the inputs, and stop")
    options = parser.parse_args()
    if unknown := set(options.sizes) - set(SIZES):
        parser.error(f"no such size: {', '.join(unknown)}")
    folders = {size: tiled(size) for size in options.sizes}
    if options.data_only:
        return
    require("samtools")
    warm_up()
    rows, threads = [], []
    for size, data in folders.items():
        floor = samtools_view("-c", pair(data))
        result = run_destruct(pair(data), data.name)
        if size != "genome":
            two = run_destruct(pair(data), f"{data.name}-two-threads", threads=2)
            alone, shared = (each.usage or Usage() for each in (result, two))
            seconds = alone.wall, alone.stolen, shared.wall, shared.stolen
            threads.append([size, *(f"{each:.1f}" for each in seconds), alone.wall / shared.wall])
        print_stages(size, result)
        tally = evaluate(result.calls, data / "truth.bedpe").tally
        rows.append([size, f"{floor.cpu:.1f}", *result.costs, tally.truth_count, len(tally.found), len(tally.false)])
    header = ["Input", "samtools view -c, CPU s", "CPU s", "peak MB", "true junctions", "found", "false"]
    print_table("Tiled simulated pairs", header, rows)
    if threads:
        print_table("Wall seconds", ["Input", "one thread", "stolen", "two threads", "stolen", "ratio"], threads)


if __name__ == "__main__":
    main()
