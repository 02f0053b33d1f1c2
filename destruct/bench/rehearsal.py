"""Run each kind of analysis on a tiny simulated patient, which compiles the kernels for the types that they meet."""

import logging
import tempfile
from pathlib import Path

import numpy as np
import pysam

from destruct.align.parasail import SPELLING_ROOM, local_score
from destruct.api import call
from destruct.bench.aligners import Aligner
from destruct.bench.genomes import generate_genome, write_fasta
from destruct.bench.patient import Patient
from destruct.bench.person import Edit, EditedHaplotype, Person
from destruct.model.genome import Genome
from destruct.pipeline.call import run_call
from destruct.pipeline.job import CALLERS, Job
from destruct.runtime.options import RunOptions
from destruct.settings.simulate import LibrarySettings, PatientSettings

_SEED = 1
_CONTIGS = {"chrA": 40_000, "chrB": 30_000}
_KINDS = ("deletion", "duplication", "inversion", "reciprocal", "insertion", "translocation")
_PATIENT = PatientSettings(somatic_events=len(_KINDS), somatic_kinds=_KINDS, max_size=2_000)
_DEPTH, _UNIT = 30, 40


def rehearse() -> None:
    logging.disable(logging.WARNING)  # what is said of such an input means nothing to the user
    try:
        with tempfile.TemporaryDirectory(prefix="destruct-compile-") as scratch:
            _analyse(Path(scratch), *_simulate(Path(scratch)))
    finally:
        logging.disable(logging.NOTSET)


def _simulate(folder: Path) -> tuple[Path, Path, Path]:
    genome = generate_genome(_CONTIGS, _SEED)
    patient, aligner = Patient(genome, _PATIENT, _SEED, _person(genome)), Aligner(genome, folder, "builtin")
    tumour, normal = (
        aligner.sequence(patient.sources(_DEPTH, purity), LibrarySettings(), _SEED, folder / name)
        for name, purity in (("tumour.bam", 1.0), ("normal.bam", 0.0))
    )
    return tumour, normal, write_fasta(genome, folder / "ref.fa")


def _person(genome: Genome) -> Person:
    """With a deletion, and two units lost from a tandem repeat that this writes into the genome."""
    array, plain = (genome.contigs.to_global(name, 3_000) for name in _CONTIGS)
    genome.bases[array : array + 4 * _UNIT] = np.tile(genome.bases[array : array + _UNIT], 4)
    edits = [Edit(start, start + lost, np.empty(0, np.uint8)) for start, lost in ((array, 2 * _UNIT), (plain, 500))]
    return Person((EditedHaplotype(genome, edits), EditedHaplotype(genome)), [(edit, (0,)) for edit in edits])


def _analyse(folder: Path, tumour: Path, normal: Path, reference: Path) -> None:
    sam = _converted(tumour, ".sam", "sam", reference)
    cram = _converted(normal, ".cram", "cram,multi_seq_per_slice=1", reference)  # as where contigs have few reads
    options = RunOptions(folder / "all", threads=1)
    run_call(Job(reference, (tumour,), (cram,), callers=CALLERS, evidence_bam=True), options)
    call(sam, None, reference, output=folder / "region", threads=1, regions=["chrA:1-10,000"], report=False)
    bases = np.zeros(1, np.uint8)  # alleles are compared only where two junctions lie close together
    local_score(bases, bases, np.zeros(SPELLING_ROOM, np.uint8))


def _converted(bam: Path, suffix: str, form: str, reference: Path) -> Path:
    path = bam.with_suffix(suffix)
    pysam.samtools.view("-h", "-O", form, "-T", str(reference), "-o", str(path), str(bam), catch_stdout=False)
    return path
