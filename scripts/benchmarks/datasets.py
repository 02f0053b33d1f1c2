"""The simulated data that the benchmarks share. `python -m scripts.benchmarks.datasets NAME...` generates them.

Each folder has ref.fa, truth.bedpe and one or more BAM files.
"""

import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from destruct.bench.genomes import contig_bases, genome_of, write_fasta
from destruct.bench.patient import Patient
from destruct.bench.spike_in import SpikeIn
from destruct.bench.truth_files import write_truth_bedpe
from destruct.model.genome import Genome
from destruct.settings.simulate import LibrarySettings, PatientSettings, SpikeInSettings
from scripts.benchmarks.harness import aligner_for, cached, human_genome

ORDINARY = LibrarySettings()
HG19_CHR21_GAP = 9_411_193  # the paper's chr21 is N up to here, where GRCh38 has near-identical repeats
REALIGNERS = ("minimap2", "bowtie2", "bowtie2-local")  # each aligns the very reads of the mixed pair


class Draw(NamedTuple):
    """One BAM file from a patient."""

    depth: float
    purity: float = 0.0
    library: LibrarySettings = ORDINARY
    aligner: str = "bwa"
    foreign: float = 0.0


@dataclass(frozen=True)
class Study:
    """A patient simulated on a stretch of chr20, which is cut into two contigs so that there can be translocations."""

    megabases: tuple[float, float]
    patient: PatientSettings
    draws: Mapping[str, Draw]
    duplications: tuple[tuple[int, int], ...] = ()  # stretches of chr21, in kilobases, as further contigs

    def __call__(self, folder: Path) -> None:
        start, end = (round(1e6 * place) for place in self.megabases)
        stretch, cut = contig_bases(human_genome(), "chr20")[start:end], (end - start) * 3 // 5
        copies = {
            f"chr21_{low}k": contig_bases(human_genome(), "chr21")[1000 * low : 1000 * high]
            for low, high in self.duplications
        }
        genome = genome_of({"chr20a": stretch[:cut], "chr20b": stretch[cut:], **copies})
        write_fasta(genome, folder / "ref.fa")
        seed = start // 1000
        patient = Patient(genome, self.patient, seed)
        write_truth_bedpe(patient.truth(), folder / "truth.bedpe")
        for name, draw in self.draws.items():
            sources = patient.sources(draw.depth, draw.purity, draw.foreign)
            aligner_for(genome, draw.aligner).sequence(sources, draw.library, seed, folder / f"{name}.bam")


def paper_protocol(genome: Genome, junctions: int, folder: Path, short_arm: bool = True) -> None:
    """Section 3.2 of McPherson et al. 2017: 16x in each sample and 8x on each junction, as 2x100 bp reads."""
    write_fasta(genome, folder / "ref.fa")
    library = replace(ORDINARY, read_length=100, fragment_mean=320.0, fragment_deviation=40.0)
    avoid = (0, 0) if short_arm else (origin := genome.contigs.to_global("chr21", 0), origin + HG19_CHR21_GAP)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        spike_in = SpikeIn(aligner_for(genome), SpikeInSettings(junctions=junctions), junctions, folder, Path(scratch))
        write_truth_bedpe(spike_in.into_simulated(library, avoid), folder / "truth.bedpe")


def _pair(aligner: str = "bwa") -> dict[str, Draw]:
    return {"tumour": Draw(60, 0.6, aligner=aligner), "normal": Draw(30, aligner=aligner)}


def _events(germline: int, somatic: int, **changes: Any) -> PatientSettings:
    return PatientSettings(germline_events=germline, somatic_events=somatic, **changes)


_MIXED = Study((44, 45), _events(24, 96, max_size=5_000), _pair() | {"contaminated": Draw(30, 0.05)})
_PANEL = replace(ORDINARY, fragment_mean=250, fragment_deviation=60, duplicates=0.3)
_FLAWED = replace(ORDINARY, stem_loops=0.1, same_strand=0.05, repeat_jumps=0.1, gc_runs=0.1)
_SIMPLE = ("deletion", "duplication", "inversion")
_INSERTED = ("insertion", "mobile", "viral", "templated")
_DISTANT = ("translocation", "deletion", "reciprocal", "translocation", "duplication", "dispersed", "inversion")
# Segmental duplications of GRCh38's chr21p. Each line has the copies of one, and how much they differ.
_DUPLICATIONS = (
    *((5_263, 5_393), (7_200, 7_327)),  # 1.3%
    *((5_500, 5_627), (6_994, 7_120), (7_378, 7_420)),  # 0.4%, and the third is identical to a part of the second
    *((8_128, 8_198), (8_311, 8_381)),  # 0.1%
    *((8_757, 8_803), (9_323, 9_366)),  # 5%
)

DATASETS: dict[str, Callable[[Path], None]] = {
    "mixed": _MIXED,
    **{f"mixed-{aligner}": replace(_MIXED, draws=_pair(aligner)) for aligner in REALIGNERS},
    "null": Study(
        (17, 18),
        _events(30, 0),
        {"tumour": Draw(60), "normal": Draw(30), "ffpe": Draw(60, library=ORDINARY.formalin_fixed())},
    ),
    "shallow": Study(
        (36, 39), _events(300, 0, germline_kinds=_SIMPLE, homozygous=1, min_size=100), {"2x": Draw(2), "5x": Draw(5)}
    ),
    "germline": Study((2, 3.5), _events(200, 0), {"sample": Draw(30)}),
    "short": Study((52, 52.3), _events(20, 80, somatic_kinds=_SIMPLE[:2], min_size=30, max_size=100), _pair()),
    "insertions": Study(
        (10, 10.7), _events(16, 100, somatic_kinds=_INSERTED, clones=(1, 0.5), max_size=2_000), _pair()
    ),
    "panel": Study(
        (40, 40.05),
        _events(2, 12, clones=(0.5, 0.1, 1 / 30), max_size=500, spacing=700),
        {"tumour": Draw(1_500, 0.6, _PANEL), "normal": Draw(500, 0, _PANEL)},
    ),
    "segdup": Study(
        (46, 46.6), _events(30, 210, somatic_kinds=_DISTANT, max_size=3_000, spacing=700), _pair(), _DUPLICATIONS
    ),
    "mutated": Study(
        (48, 48.4),
        _events(6, 70, somatic_kinds=_DISTANT, clones=(1, 1 / 3), max_size=2_000, spacing=700, mutated_flanks=0.04),
        _pair(),
    ),
    "artefacts": Study(
        (34, 34.4),
        _events(10, 30, max_size=2_000, clones=(1, 1 / 3)),
        {"tumour": Draw(60, 0.6, _FLAWED, foreign=0.2), "normal": Draw(30)},
    ),
    "paper-small": lambda folder: paper_protocol(human_genome(), 500, folder),
    "paper": lambda folder: paper_protocol(human_genome(), 10_000, folder, short_arm=False),
    "speed": Study((32, 52), _events(160, 40, max_size=50_000), _pair("bwa-fast")),
}


def dataset(name: str) -> Path:
    return cached(name, DATASETS[name])


if __name__ == "__main__":
    for wanted in sys.argv[1:] or DATASETS:
        print(dataset(wanted))
