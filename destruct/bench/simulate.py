"""`destruct simulate`: from a reference and a seed to BAM files and their truth."""

import logging
import tempfile
from dataclasses import dataclass
from pathlib import Path

from destruct.bench.aligners import Aligner
from destruct.bench.genomes import contig_bases, genome_of, write_fasta
from destruct.bench.patient import Patient
from destruct.bench.person import VariantFile, read_person
from destruct.bench.spike_in import SpikeIn
from destruct.bench.truth import TrueJunction
from destruct.bench.truth_files import write_truth_bedpe, write_truth_vcf
from destruct.errors import DestructError
from destruct.formats.alignments.checks import check_inputs
from destruct.formats.alignments.reader import open_alignments
from destruct.formats.bed.regions import Region, parse_region
from destruct.formats.fasta.reference import load_reference
from destruct.model.genome import Genome
from destruct.runtime.run import Run, RunOptions, start_run
from destruct.settings.simulate import LibrarySettings, PatientSettings, SpikeInSettings

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Simulation:
    reference: Path
    design: PatientSettings | SpikeInSettings
    library: LibrarySettings
    seed: int = 1
    regions: tuple[str, ...] = ()  # to cut out as the contigs of a small reference of their own
    original: Path | None = None  # a real sample to spike into
    formalin_fixed: bool = False  # of the tumour, or of a simulated sample to spike into
    aligner: str = "auto"
    index_folder: Path | None = None
    variants: VariantFile | None = None  # a real person's, in place of random germline ones


def simulate(simulation: Simulation, options: RunOptions) -> None:
    design, library = simulation.design, simulation.library
    tumour_library = library.formalin_fixed() if simulation.formalin_fixed else library
    with start_run(options) as run, tempfile.TemporaryDirectory(dir=run.work) as name:
        scratch = Path(name)
        reference = load_reference(simulation.reference, run.work)
        regions = list(dict.fromkeys(parse_region(text, reference.genome.contigs) for text in simulation.regions))
        genome = _cut_out(reference.genome, regions) if regions else reference.genome
        prebuilt = None if simulation.regions else simulation.reference
        aligner = Aligner(genome, simulation.index_folder or scratch, simulation.aligner, run.threads, prebuilt)
        run.record_settings(design, tumour_library)
        run.summary.update(seed=simulation.seed, aligner=aligner.name)
        log.info("Reads will be aligned by %s", aligner.name)
        if isinstance(design, PatientSettings):
            seed, variants = simulation.seed, simulation.variants
            person = variants and read_person(variants, reference.genome, genome, regions, design.min_size, seed)
            truth = _whole_samples(run, aligner, Patient(genome, design, seed, person), (tumour_library, library))
        else:
            with run.stage("spike-in"):
                spike_in = SpikeIn(aligner, design, simulation.seed, run.staging, scratch)
                if simulation.original:
                    original = open_alignments(simulation.original, reference, run.work)
                    check_inputs([original], reference)
                    truth = spike_in.into_real(
                        original, write_fasta(genome, scratch / "reference.fa") if original.format == "CRAM" else None
                    )
                else:
                    truth = spike_in.into_simulated(tumour_library)
        if simulation.regions:
            write_fasta(genome, run.staging / "ref.fa")
        write_truth_bedpe(truth, run.staging / "truth.bedpe")
        write_truth_vcf(truth, genome, run.staging / "truth.vcf.gz")
        somatic = sum(true.somatic for true in truth)
        log.info("%d somatic and %d germline junctions, in %s", somatic, len(truth) - somatic, options.output)


def _cut_out(genome: Genome, regions: list[Region]) -> Genome:
    return genome_of(
        {f"{contig}_{start + 1}_{end}": contig_bases(genome, contig)[start:end] for contig, start, end in regions}
    )


def _whole_samples(
    run: Run, aligner: Aligner, patient: Patient, libraries: tuple[LibrarySettings, ...]
) -> list[TrueJunction]:
    settings = patient.settings
    if not settings.tumour_depth + settings.normal_depth:
        raise DestructError("Both depths are 0. Give the tumour or the normal some reads.")
    samples = (
        ("tumour", settings.tumour_depth, settings.purity, settings.foreign_in_tumour),
        ("normal", settings.normal_depth, settings.contamination, settings.foreign_in_normal),
    )
    for (name, depth, purity, foreign), library in zip(samples, libraries, strict=True):
        if depth:
            reads = round(depth * sum(aligner.genome.contigs.lengths) / library.read_length)
            log.info("Simulating and aligning up to %s reads of the %s", f"{reads:,}", name)
            with run.stage(name):
                aligner.sequence(
                    patient.sources(depth, purity, foreign), library, patient.seed, run.staging / f"{name}.bam"
                )
    return patient.truth()
