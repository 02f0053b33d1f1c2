"""Open and check everything that a job names, before any long stage."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from destruct.formats.alignments.checks import open_inputs
from destruct.formats.alignments.reader import Alignments
from destruct.formats.alignments.sample_names import unique_sample_names
from destruct.formats.bed.bedpe_reader import read_bedpe
from destruct.formats.bed.reader import read_bed
from destruct.formats.bed.regions import global_intervals, parse_region
from destruct.formats.fasta.elements import read_elements
from destruct.formats.fasta.reference import Reference
from destruct.model.calls import Role, Sample
from destruct.model.genes import Genes
from destruct.model.genome import Contigs
from destruct.pipeline.job import Job
from destruct.runtime.run import Run
from destruct.score.inputs import Scope
from destruct.settings.core import CallSettings
from destruct.settings.events import EventSettings
from destruct.settings.inputs import InputSettings


@dataclass(frozen=True)
class Study:
    inputs: Sequence[Alignments]
    samples: Sequence[Sample]
    reference: Reference
    scope: Scope
    genes: Genes | None
    settings: CallSettings
    elements: Sequence[tuple[str, str]] = ()  # the families and sequences of --elements
    events: EventSettings = field(default_factory=EventSettings)


def open_study(run: Run, job: Job) -> Study:
    settings, checks = job.settings.get(CallSettings), job.settings.get(InputSettings)
    run.record_settings(settings, checks)
    by_role: dict[Role, Sequence[Path]] = {"tumour": job.tumours, "normal": job.normals, "sample": job.samples}
    with run.stage("inputs"):
        paths = [path for each in by_role.values() for path in each]
        inputs, reference = open_inputs(paths, job.reference, run.work, settings=checks)
        assert reference is not None
        roles = [role for role, each in by_role.items() for _ in each]
        samples = list(map(Sample, unique_sample_names(inputs, roles), roles, (each.path for each in inputs)))
        scope, genes = _scope(job, reference.contigs), _genes(job, reference.contigs)
        elements = read_elements(job.elements) if job.elements else ()
        study = Study(inputs, samples, reference, scope, genes, settings, elements, job.settings.get(EventSettings))
    run.summary["samples"] = [{"name": each.name, "role": each.role, "path": each.path} for each in samples]
    run.summary["reference"] = str(job.reference)
    return study


def _scope(job: Job, contigs: Contigs) -> Scope:
    included = [parse_region(text, contigs) for text in job.regions] + (
        read_bed(job.include, contigs) if job.include else []
    )
    return Scope(
        included=global_intervals(included, contigs) if job.regions or job.include else None,
        excluded=global_intervals(read_bed(job.exclude, contigs), contigs) if job.exclude else (),
        panel=[record.junction(contigs) for record in read_bedpe(job.panel, contigs)] if job.panel else (),
    )


def _genes(job: Job, contigs: Contigs) -> Genes | None:
    if job.genes is None:
        return None
    from destruct.formats.gtf.reader import read_genes

    return read_genes(job.genes, contigs)
