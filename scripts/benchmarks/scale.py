"""Time, memory and scratch at ten times the speed pair, and against a reference the size of a human genome."""

import argparse
import math
from pathlib import Path
from typing import NamedTuple

from destruct.bench.evaluate import evaluate
from destruct.runtime.timeline import read_timeline, replay
from scripts.benchmarks.datasets import dataset
from scripts.benchmarks.harness import Usage, cached, print_table, read_genome, require
from scripts.benchmarks.realistic import centromere_pair, noisy_pair, person_pair
from scripts.benchmarks.runs import TIMELINE, Result, pair, run_destruct, warm_up
from scripts.benchmarks.speed import samtools_view
from scripts.benchmarks.tiles import Copies, tile_pair

_TILES_A_CHROMOSOME_20, _TILES_A_CENTROMERE = 63 / 20, 155 / 24
_MANY = 16  # threads
_MEMORY = ("peak_memory_bytes", "peak_private_memory_bytes", "peak_mapped_memory_bytes", "peak_scratch_bytes")
_MEMORY_HEADER = ("peak MB", "private MB", "mapped MB", "scratch MB")


class Size(NamedTuple):
    tiles: int  # of the 20 Mb speed pair
    realistic: bool
    threads: tuple[int, ...]  # of each run
    background: float = 1.0  # the share of ordinary fragments that is kept
    read_every: int = 1  # the other tiles have no reads


SIZES = {
    "10x": Size(10, False, (1,)),
    "10x-real": Size(10, True, (1, 2)),
    "genome-fifth": Size(155, True, (1, _MANY), 0.02, 5),
    "genome": Size(155, True, (1, _MANY), 0.02),
}
_USUAL = ["10x", "10x-real", "genome-fifth"]


def tiled(name: str) -> Path:
    size = SIZES[name]

    def build(folder: Path) -> None:
        data, with_reads = noisy_pair() if size.realistic else dataset("speed"), size.tiles / size.read_every
        sources = [Copies(data, size.tiles, False, size.background, size.read_every)]
        if size.realistic:
            sources.append(Copies(person_pair(), round(with_reads / _TILES_A_CHROMOSOME_20), renamed=True))
            sources.append(Copies(centromere_pair(), math.ceil(with_reads / _TILES_A_CENTROMERE), renamed=True))
        tile_pair(sources, folder)

    return cached(f"tiled-{name}", build)


def print_stages(size: str, result: Result) -> None:
    walls = replay(read_timeline(result.calls.parent / TIMELINE), _MANY).stage_wall_seconds
    rows = [
        [
            stage["name"],
            f"{stage['cpu_seconds']:.1f}",
            f"{walls.get(stage['name'], 0):.1f}",
            *(round(stage.get(key, 0) / 1e6) for key in _MEMORY),
            ", ".join(f"{count:,} {key}" for key, count in stage["counts"].items() if isinstance(count, int)),
        ]
        for stage in result.summary["stages"]
    ]
    print_table(f"Stages, {size}", ["Stage", "CPU s", f"replayed on {_MANY}, s", *_MEMORY_HEADER, "counts"], rows)


def print_runs(size: str, results: dict[int, Result]) -> None:
    """The replay is of the first run. It can be checked only against a run that has a free core for each thread."""
    first = next(iter(results.values()))
    steps, rows = read_timeline(first.calls.parent / TIMELINE), []
    for threads, result in results.items():
        usage, summary = result.usage or Usage(), result.summary
        seconds = usage.cpu, usage.wall, usage.stolen, replay(steps, threads).wall_seconds
        memory = (round(summary.get(key, 0) / 1e6) for key in _MEMORY)
        rows.append([threads, *(f"{each:.1f}" for each in seconds), *memory, result.records == first.records])
    header = ["Threads", "CPU s", "wall s", "stolen s", "replayed wall s", *_MEMORY_HEADER, "same records"]
    print_table(f"Runs, {size}", header, rows)


def figures(data: Path, result: Result, floor: Usage) -> dict[str, object]:
    summary, tally = result.summary, evaluate(result.calls, data / "truth.bedpe").tally
    scan = next(stage["counts"] for stage in summary["stages"] if stage["name"] == "scan")
    cpu, steps = (result.usage or Usage()).cpu, read_timeline(result.calls.parent / TIMELINE)
    return {
        "Reads": scan["reads"],
        "Abnormal fragments": scan["abnormal_fragments"],
        "Their share": f"{2 * scan['abnormal_fragments'] / scan['reads']:.1%}",
        "samtools view -c, CPU s": f"{floor.cpu:.1f}",
        "destruct, CPU s": f"{cpu:.1f}",
        "Their ratio": f"{cpu / floor.cpu:.2f}",
        "Scratch for an abnormal fragment, bytes": round(summary["peak_scratch_bytes"] / scan["abnormal_fragments"]),
        "Scratch over its forecast": f"{summary['peak_scratch_bytes'] / summary['expected_scratch_bytes']:.2f}",
        "Serial CPU s": f"{replay(steps, _MANY).serial_seconds:.1f}",
        f"Replayed speed-up on {_MANY} workers": f"{replay(steps, _MANY).speed_up:.1f}",
        "Simulated junctions": tally.truth_count,
        "Found": len(tally.found),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", default=_USUAL, metavar="SIZE", help=", ".join(SIZES))
    parser.add_argument("--data-only", action="store_true", help="generate the inputs, and stop")
    options = parser.parse_args()
    if unknown := set(options.sizes) - set(SIZES):
        parser.error(f"no such size: {', '.join(unknown)}")
    folders = {size: tiled(size) for size in options.sizes}
    if options.data_only:
        return
    require("samtools")
    warm_up()
    for size, data in folders.items():
        read_genome(data / "ref.fa")  # into the cache, as it is for all but a user's first run
        floor = samtools_view("-c", pair(data))
        results = {count: run_destruct(pair(data), f"{data.name}/{count}", count) for count in SIZES[size].threads}
        print_table(f"The simulated {size} pair", ["Measure", "value"], figures(data, results[1], floor).items())
        print_stages(size, results[1])
        print_runs(size, results)


if __name__ == "__main__":
    main()
