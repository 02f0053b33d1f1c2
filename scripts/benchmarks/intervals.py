"""The experiments of Layer et al. 2012 (LUMPY): the paper's own 2x data, its simulation on chr20, and CPU time.

As in the paper, a call is true if its intervals meet both ends of a simulated junction.
"""

import argparse
import compileall
import gzip
import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import destruct
from destruct.bench.genomes import contig_bases, genome_of
from destruct.bench.patient import Patient
from destruct.bench.truth_files import write_truth_bedpe
from destruct.model.arrays import Bools, Ints
from destruct.settings.simulate import LibrarySettings, PatientSettings
from scripts.benchmarks.datasets import dataset
from scripts.benchmarks.harness import DESTRUCT, aligner_for, cached, human_genome, measure, print_table, require
from scripts.benchmarks.rivals import run_rival

EXAMPLES = Path("/usr/share/doc/lumpy-sv/examples/data")  # from Debian's lumpy-sv-examples
EXAMPLE_SLOP = 3  # as in LUMPY's own test of these files, whose truth is not exact to the base
KINDS = {"deletion": "deletion", "duplication": "duplication", "dispersed": "insertion", "inversion": "inversion"}
DEPTHS = (2, 5, 20)
EVIDENCE = {"pairs": "split_weight = 0", "splits": "pair_weight = 0", "pooled": ""}


class Bedpe(NamedTuple):
    """Junctions on one contig."""

    bounds: Ints  # [junction, end, (start, stop)]
    rows: list[list[str]]


def read_intervals(path: Path) -> Bedpe:
    rows = [line.split("\t") for line in path.read_text().splitlines() if not line.startswith("#")]
    return Bedpe(np.array([[row[1:3], row[4:6]] for row in rows], np.int64).reshape(-1, 2, 2), rows)


def meets(calls: Bedpe, truth: Bedpe, slop: int = 0) -> Bools:
    """[call, true junction]"""
    ours, theirs = calls.bounds[:, None], truth.bounds[None]
    met = (ours[..., 0] < theirs[..., 1] + slop) & (theirs[..., 0] < ours[..., 1] + slop)
    return met[..., 0] & met[..., 1]


def median_width(calls: Bedpe, true: Bools) -> str:
    return f"{np.median(np.diff(calls.bounds[true])):g}" if true.any() else "-"


def run_intervals(arguments: Sequence[object], setting: str) -> Bedpe:
    with tempfile.TemporaryDirectory() as name:
        config, output = Path(name) / "settings.toml", Path(name) / "out"
        config.write_text(f"[intervals]\n{setting}\n")
        measure([*DESTRUCT, "intervals", *arguments, "--min-support", 4, "--config", config, "-t", 1, "-o", output])
        return read_intervals(output / "calls.bedpe")


def unpack_examples(folder: Path) -> None:
    for name in ("pe.pos_sorted.bam", "sr.pos_sorted.bam", "pe.pos_sorted.histo", "sim.bedpe"):
        with gzip.open(EXAMPLES / f"{name}.gz") as packed, (folder / name).open("wb") as plain:
            shutil.copyfileobj(packed, plain)


def run_lumpy(data: Path) -> Bedpe:
    """With the paper's thresholds."""
    shared = "id:1,back_distance:20,weight:1,min_mapping_threshold:1"
    library = f"histo_file:{data / 'pe.pos_sorted.histo'},mean:500,stdev:50,read_length:150,min_non_overlap:150"
    evidence = ["-pe", f"bam_file:{data / 'pe.pos_sorted.bam'},{library},discordant_z:4,{shared}"]
    evidence += ["-sr", f"bam_file:{data / 'sr.pos_sorted.bam'},{shared}"]
    with tempfile.TemporaryDirectory() as name:
        measure(["lumpy", "-b", "-mw", 4, "-tt", 0, "-t", Path(name) / "scratch", *evidence], Path(name) / "calls")
        return read_intervals(Path(name) / "calls")


def paper_data() -> None:
    if not EXAMPLES.exists():
        sys.exit("The paper's data are in Debian's lumpy-sv-examples. Install that, or name other experiments.")
    require("lumpy")
    data = cached("intervals/examples", unpack_examples)
    inputs = [data / "pe.pos_sorted.bam", "--split-bam", data / "sr.pos_sorted.bam"]
    results = {f"destruct, {name}": run_intervals(inputs, setting) for name, setting in EVIDENCE.items()}
    truth, rows = read_intervals(data / "sim.bedpe"), []
    for name, calls in (results | {"LUMPY, pooled": run_lumpy(data)}).items():
        met = meets(calls, truth, EXAMPLE_SLOP)
        true = met.sum(axis=1) > 0
        rows.append([name, int(met.any(axis=0).sum()), int((~true).sum()), true.mean(), median_width(calls, true)])
    header = ["Caller", "Found", "False", "Precision", "Median interval (bp)"]
    print_table(f"The paper's {len(truth.rows):,} simulated deletions at 2x", header, rows)


def simulate(folder: Path) -> None:
    genome = genome_of({"chr20": contig_bases(human_genome(), "chr20")[4_000_000:8_000_000]})
    events = PatientSettings(
        germline_events=400, germline_kinds=tuple(KINDS), homozygous=1, min_size=100, tumour_depth=0
    )
    patient, deepest = Patient(genome, events, seed=1), folder / f"{DEPTHS[-1]}x.bam"
    write_truth_bedpe(patient.truth(), folder / "truth.bedpe")
    library = LibrarySettings(fragment_mean=500, fragment_deviation=50, error_rate=0.02).without_artefacts()
    aligner_for(genome, "bwa").sequence(patient.sources(DEPTHS[-1], 0), library, 1, deepest)
    for depth in DEPTHS[:-1]:
        measure(["samtools", "view", "-s", depth / DEPTHS[-1], "-o", folder / f"{depth}x.bam", deepest])


def simulation() -> None:
    require("samtools")
    data = cached("intervals/simulation", simulate)
    truth, rows = read_intervals(data / "truth.bedpe"), []
    kind = np.array([row[12] for row in truth.rows])
    for depth in DEPTHS:
        for name, setting in EVIDENCE.items():
            calls = run_intervals([data / f"{depth}x.bam"], setting)
            sides = [np.array([row[8] + row[9] for row in each.rows], str) for each in (calls, truth)]
            met = meets(calls, truth) & (sides[0][:, None] == sides[1])
            found, true = met.sum(axis=0) > 0, met.sum(axis=1) > 0
            recall = [found[kind == each].mean() for each in KINDS]
            rows.append([f"{depth}x", name, *recall, f"{(~true).sum()} of {len(true)}", median_width(calls, true)])
    header = ["Depth", "Evidence", *KINDS.values(), "False calls", "Median interval (bp)"]
    print_table(f"Recall of {len(kind)} simulated junctions", header, rows)


def speed() -> None:
    data = dataset("speed")
    bams = [data / "tumour.bam", data / "normal.bam"]
    with tempfile.TemporaryDirectory() as folder:
        command = [*DESTRUCT, "intervals", *bams, "-t", 1, "-o", folder]
        compileall.compile_dir(Path(destruct.__file__).parent, quiet=1)
        ours = [measure(command) for _ in range(2)][-1]  # the first run may compile kernels
    theirs = run_rival("LUMPY", data).documented.usage
    assert theirs is not None
    usages = {"destruct intervals": ours, "lumpy_filter and lumpy": theirs}
    rows = [[name, f"{each.cpu:.1f}", each.cpu / theirs.cpu, f"{each.memory:.0f}"] for name, each in usages.items()]
    print_table("The simulated speed pair", ["Command", "CPU (s)", "Against LUMPY", "Peak MB"], rows)


EXPERIMENTS = {"paper-data": paper_data, "simulation": simulation, "speed": speed}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=EXPERIMENTS, action="append", help="run this experiment; may be repeated")
    for experiment in parser.parse_args().only or EXPERIMENTS:
        EXPERIMENTS[experiment]()
