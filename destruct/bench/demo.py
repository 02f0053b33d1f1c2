"""`destruct demo`: simulate a small patient, call them, and show the calls beside the truth."""

import logging
import shlex
import tempfile
from pathlib import Path

from destruct.api import call
from destruct.bench.aligners import Aligner, best_aligner
from destruct.bench.evaluate import Evaluation, evaluate
from destruct.bench.evaluation_text import describe_junction
from destruct.bench.genomes import generate_genome, write_fasta
from destruct.bench.patient import Patient
from destruct.bench.tables import format_table
from destruct.bench.truth import leftmost
from destruct.bench.truth_files import write_truth_bedpe
from destruct.model.genome import Genome
from destruct.runtime.run import RunOptions, start_run
from destruct.settings.simulate import LibrarySettings, PatientSettings

log = logging.getLogger(__name__)

_SEED = 1
_INPUTS = ("tumour.bam", "normal.bam", "ref.fa")
_CONTIGS = {"chrA": 70_000, "chrB": 50_000}
_PATIENT = PatientSettings(
    tumour_depth=50.0,
    normal_depth=25.0,
    purity=0.8,
    clones=(1.0, 0.5),
    germline_events=3,
    somatic_events=8,
    somatic_kinds=("deletion", "duplication", "inversion", "reciprocal", "deletion", "insertion", "translocation"),
    max_size=5_000,
)


def run_demo(folder: Path) -> str:
    """Write the reads to `folder/data` and the results to `folder/calls`, and return what to show."""
    data, results = folder / "data", folder / "calls"
    genome = generate_genome(_CONTIGS, _SEED)
    _simulate(genome, data)
    call(data / "tumour.bam", data / "normal.bam", data / "ref.fa", output=results)
    evaluation = evaluate(results / "calls.vcf.gz", data / "truth.bedpe", genome, somatic=True)
    found, false = len(evaluation.tally.found), len(evaluation.tally.false)
    return (
        f"\n{_side_by_side(evaluation, genome)}\n\n"
        f"Found {found} of {len(evaluation.truth)} simulated somatic junctions, {evaluation.shares['position'][0]} "
        f"of them to the base, with {false} false. To repeat the call:\n\n"
        f"  {shlex.join(['destruct', 'call', *(str(data / name) for name in _INPUTS), '-o', str(results)])}"
    )


def _simulate(genome: Genome, folder: Path) -> None:
    with start_run(RunOptions(folder, "simulate")) as run, tempfile.TemporaryDirectory(dir=run.work) as cache:
        aligner = Aligner(genome, Path(cache), best_aligner() or "builtin", run.threads)
        log.info("Simulating a tumour and its normal on a generated genome; the aligner is %s", aligner.name)
        patient = Patient(genome, _PATIENT, _SEED)
        tumour, normal, reference = (run.staging / name for name in _INPUTS)
        aligner.sequence(patient.sources(_PATIENT.tumour_depth, _PATIENT.purity), LibrarySettings(), _SEED, tumour)
        aligner.sequence(patient.sources(_PATIENT.normal_depth, 0), LibrarySettings(), _SEED, normal)
        write_fasta(genome, reference)
        write_truth_bedpe(patient.truth(), run.staging / "truth.bedpe")


def _side_by_side(evaluation: Evaluation, genome: Genome) -> str:
    rows: list[list[object]] = []
    for index, true in enumerate(evaluation.truth):
        row: list[object] = [true.group, describe_junction(leftmost(genome, true.junction)), true.allele_fraction]
        found = evaluation.tally.found.get(index)
        rows.append(
            row + ([describe_junction(found.junction), found.call.allele_fraction] if found else ["missed", None])
        )
    for false in evaluation.tally.false:
        rows.append(["false call", None, None, describe_junction(false.junctions[0]), false.allele_fraction])
    return format_table(["Event", "true junction", "VAF", "called junction", "VAF"], rows)
