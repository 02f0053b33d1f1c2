"""The simulated data that the benchmarks share. `python -m scripts.benchmarks.datasets NAME...` generates them.

Each folder has ref.fa, truth.bedpe and one or more BAM files.
"""

import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from destruct.bench.genomes import contig_bases, genome_of, write_fasta
from destruct.bench.patient import Patient
from destruct.bench.reads import generate_reads
from destruct.bench.spike_in import SpikeIn
from destruct.bench.truth_files import write_truth_bedpe
from destruct.model.genome import Genome
from destruct.settings.simulate import LibrarySettings, PatientSettings, SpikeInSettings
from scripts.benchmarks.harness import aligner_for, cached, human_genome

ORDINARY = LibrarySettings()


class Draw(NamedTuple):
    """One BAM file from a patient."""

    depth: float
    purity: float = 0.0
    library: LibrarySettings = ORDINARY
    aligner: str = "bwa"
    reads_of: str | None = None  # another file's name, to align the very same reads


def _patient(
    start: float, megabases: float, settings: PatientSettings, draws: Mapping[str, Draw], folder: Path
) -> None:
    """Simulate on a stretch of chr20, cut into two contigs so that there can be translocations."""
    stretch = contig_bases(human_genome(), "chr20")[round(start * 1e6) : round((start + megabases) * 1e6)]
    genome = genome_of({"chr20a": stretch[: len(stretch) * 3 // 5], "chr20b": stretch[len(stretch) * 3 // 5 :]})
    write_fasta(genome, folder / "ref.fa")
    seed = round(start * 1000)
    patient = Patient(genome, settings, seed)
    write_truth_bedpe(patient.truth(), folder / "truth.bedpe")
    for name, draw in draws.items():
        sources = patient.sources(draw.depth, draw.purity)
        reads = generate_reads(sources, draw.library, seed, draw.reads_of or name, genome.bases)
        aligner_for(genome, draw.aligner).align(reads, folder / f"{name}.bam")


def paper_protocol(genome: Genome, junctions: int, folder: Path) -> None:
    """Section 3.2 of McPherson et al. 2017: 16x in each sample and 8x on each junction, as 2x100 bp reads."""
    write_fasta(genome, folder / "ref.fa")
    library = replace(ORDINARY, read_length=100, fragment_mean=320.0, fragment_deviation=40.0)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        spike_in = SpikeIn(aligner_for(genome), SpikeInSettings(junctions=junctions), junctions, folder, Path(scratch))
        write_truth_bedpe(spike_in.into_simulated(library), folder / "truth.bedpe")


_PAIR = {"tumour": Draw(60, 0.6), "normal": Draw(30)}
_LARGE = ("deletion", "duplication", "inversion")
_INSERTED = ("insertion", "mobile", "viral", "templated")

DATASETS: dict[str, Callable[[Path], None]] = {
    "mixed": partial(
        *(_patient, 44, 1, PatientSettings(germline_events=24, somatic_events=96, max_size=5_000)),
        _PAIR
        | {"contaminated": Draw(30, 0.05)}
        | {
            f"{name}-{aligner}": draw._replace(aligner=aligner, reads_of=name)
            for aligner in ("minimap2", "bowtie2")
            for name, draw in _PAIR.items()
        },
    ),
    "null": partial(
        *(_patient, 17, 1, PatientSettings(germline_events=30, somatic_events=0)),
        {"tumour": Draw(60), "normal": Draw(30), "ffpe": Draw(60, library=ORDINARY.formalin_fixed())},
    ),
    "shallow": partial(
        _patient,
        *(
            36,
            3,
            PatientSettings(germline_events=300, germline_kinds=_LARGE, homozygous=1, min_size=100, tumour_depth=0),
        ),
        {"2x": Draw(2), "5x": Draw(5)},
    ),
    "germline": partial(_patient, 2, 1.5, PatientSettings(germline_events=200, tumour_depth=0), {"sample": Draw(30)}),
    "short": partial(
        *(_patient, 52, 0.3),
        PatientSettings(germline_events=20, somatic_events=80, somatic_kinds=_LARGE[:2], min_size=30, max_size=100),
        _PAIR,
    ),
    "insertions": partial(
        *(_patient, 10, 0.7),
        PatientSettings(
            germline_events=16, somatic_events=100, somatic_kinds=_INSERTED, clones=(1, 0.5), max_size=2_000
        ),
        _PAIR,
    ),
    "panel": partial(
        *(_patient, 40, 0.05),
        PatientSettings(germline_events=2, somatic_events=12, clones=(0.5, 0.1, 1 / 30), max_size=500, spacing=700),
        {
            name: Draw(depth, purity, replace(ORDINARY, fragment_mean=250, fragment_deviation=60, duplicates=0.3))
            for name, depth, purity in (("tumour", 1_500, 0.6), ("normal", 500, 0))
        },
    ),
    "paper-small": lambda folder: paper_protocol(human_genome(), 500, folder),
    "paper": lambda folder: paper_protocol(human_genome(), 10_000, folder),
    "speed": partial(
        *(_patient, 32, 20, PatientSettings(germline_events=160, somatic_events=40, max_size=50_000)),
        {name: draw._replace(aligner="bwa-fast") for name, draw in _PAIR.items()},
    ),
}


def dataset(name: str) -> Path:
    return cached(name, DATASETS[name])


if __name__ == "__main__":
    for wanted in sys.argv[1:] or DATASETS:
        print(dataset(wanted))
