"""Inputs that could make the work unbounded. Each is one small simulated pair with one thing wrong."""

import argparse
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from destruct.bench.evaluate import evaluate
from destruct.bench.genomes import contig_bases, diverged, genome_of, random_bases, write_fasta
from destruct.bench.patient import Patient
from destruct.bench.reads import Source, generate_reads
from destruct.bench.truth import TrueJunction
from destruct.bench.truth_files import write_truth_bedpe
from destruct.model.arrays import Bytes
from destruct.model.bases import UNKNOWN, encode
from destruct.model.junction import BreakEnd, Junction
from destruct.settings.simulate import LibrarySettings, PatientSettings
from scripts.benchmarks.harness import aligner_for, cached, human_genome, print_table
from scripts.benchmarks.runs import pair, run_destruct, warm_up

PATIENT = PatientSettings(
    tumour_depth=40, normal_depth=20, clones=(1.0,), germline_events=4, somatic_events=16, max_size=2_000
)


@dataclass(frozen=True)
class Trouble:
    contigs: dict[str, Bytes] = field(default_factory=dict)  # further ones
    inherited: tuple[Bytes, ...] = ()  # further sequences in both samples
    amplified: tuple[Source, ...] = ()  # and in the tumour alone
    truth: tuple[TrueJunction, ...] = ()
    library: LibrarySettings = field(default_factory=LibrarySettings)
    padding: int = 0  # unknown bases before the first contig
    aligner: str = "bwa-fast"


def _pile_up(random: np.random.Generator) -> Trouble:
    """A few hundred bases at 100,000x, with the library's usual artefacts."""
    bases = random_bases(random, 10_000)
    return Trouble({"pile": bases}, (bases,), (Source(bases[5_000:6_000], 105_000),))


def _large_cluster(random: np.random.Generator) -> Trouble:
    """An amplified junction under more than 100,000 reads."""
    bases = random_bases(random, 20_000)
    junction = Junction(BreakEnd("amplicon", 4_999, "+"), BreakEnd("amplicon", 15_000, "-"))
    across = Source(np.concatenate([bases[4_600:5_000], bases[15_000:15_400]]), 45_000)
    return Trouble({"amplicon": bases}, (bases,), (across,), (TrueJunction(junction, "DEL", True, "amplified"),))


def _satellites(random: np.random.Generator) -> Trouble:
    """Arrays of a 171 bp monomer and of GGAAT. The patient's own copies differ from the reference's."""
    units = {"alpha": random_bases(random, 171), "hsat": encode("GGAAT")}
    contigs = {name: diverged(random, np.resize(unit, 2_000_000), 0.02) for name, unit in units.items()}
    own = tuple(diverged(random, np.resize(unit, 40_000), 0.02) for unit in units.values())
    return Trouble(contigs, own)


def _many_contigs(random: np.random.Generator) -> Trouble:
    contigs = {
        f"scaffold{number}": bases for number, bases in enumerate(np.split(random_bases(random, 60_000_000), 200_000))
    }
    # Fragments run from one contig into the next, as they do in a broken assembly.
    spanning = np.concatenate(list(contigs.values())[:1_000])
    return Trouble(contigs, (spanning,), aligner="minimap2")


CASES: dict[str, Callable[[np.random.Generator], Trouble]] = {
    "ordinary": lambda _: Trouble(),
    "pile-up": _pile_up,
    "large-cluster": _large_cluster,
    "satellites": _satellites,
    "many-contigs": _many_contigs,
    "long-chromosome": lambda _: Trouble(padding=600_000_000, aligner="minimap2"),
    "chimeras": lambda _: Trouble(library=LibrarySettings(chimeras=0.2)),
}


def _build(case: str, folder: Path) -> None:
    trouble = CASES[case](np.random.default_rng(1))
    stretch = contig_bases(human_genome(), "chr20")[5_000_000:5_200_000]
    contigs = {"one": stretch[:120_000], "two": stretch[120_000:]}
    patient = Patient(genome_of(contigs), PATIENT, 1)
    contigs["one"] = np.concatenate([np.full(trouble.padding, UNKNOWN, np.uint8), contigs["one"]])
    genome = genome_of(contigs | trouble.contigs)
    write_fasta(genome, folder / "ref.fa")
    truth = [_padded(true, trouble.padding) for true in patient.truth()]
    write_truth_bedpe([*truth, *trouble.truth], folder / "truth.bedpe")
    samples = (
        ("tumour", PATIENT.tumour_depth, PATIENT.purity, trouble.amplified),
        ("normal", PATIENT.normal_depth, 0, ()),
    )
    aligner = aligner_for(genome, trouble.aligner)
    for name, depth, purity, amplified in samples:
        sources = chain(
            patient.sources(depth, purity), (Source(bases, depth) for bases in trouble.inherited), amplified
        )
        aligner.align(generate_reads(sources, trouble.library, 1, name, patient.genome.bases), folder / f"{name}.bam")


def _padded(true: TrueJunction, padding: int) -> TrueJunction:
    ends = [replace(end, position=end.position + padding * (end.contig == "one")) for end in true.junction.ends]
    return replace(true, junction=replace(true.junction, first=ends[0], second=ends[1] if ends[1:] else None))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--data-only", action="store_true", help="generate the inputs, and stop")
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"no such case: {', '.join(unknown)}")
    folders = {case: cached(f"hard/{case}", partial(_build, case)) for case in options.cases}
    if options.data_only:
        return
    warm_up()
    rows, warnings = [], []
    for case, data in folders.items():
        result = run_destruct(pair(data), f"hard/{case}")
        tally = evaluate(result.calls, data / "truth.bedpe", somatic=True).tally
        rows.append([case, *result.costs, tally.truth_count, len(tally.found), len(tally.false)])
        warnings += [[case, warning] for warning in result.summary["warnings"]]
    print_table("Hard cases, simulated", ["Case", "CPU s", "peak MB", "somatic truth", "found", "false"], rows)
    print_table("What the runs said", ["Case", "warning"], warnings)


if __name__ == "__main__":
    main()
