"""`destruct explain`: tell what a run's folder says of a region, then run the early stages on that region alone."""

import dataclasses
import tempfile
from collections.abc import Iterator
from pathlib import Path

from destruct.errors import DestructError, InputError
from destruct.formats.bed.regions import Region
from destruct.pipeline.call import discover
from destruct.pipeline.job import Job
from destruct.pipeline.optional import suggestions_from
from destruct.pipeline.rules import all_rules
from destruct.pipeline.study import open_study
from destruct.report.explain import ask, paragraph, tell_saved
from destruct.report.outcomes import Outcomes, short_answer, tell_survey
from destruct.report.saved import Results, load_results
from destruct.report.scan_rules import count_scan_rules
from destruct.report.survey import Decisions, Survey, survey_region, with_mates
from destruct.resolve.stage import resolve_junctions
from destruct.runtime.run import RunOptions, start_run
from destruct.scan.stage import scan_inputs
from destruct.settings.all import Settings, sections
from destruct.settings.report import ExplainSettings
from destruct.settings.resolve import ResolveSettings


def explain(folder: Path, text: str, settings: ExplainSettings, with_reads: bool) -> Iterator[str]:
    """Lines to print. Those that need no reads come first, and at once."""
    results = load_results(folder)
    question, survey = ask(results, text, settings.margin), None
    yield from tell_saved(question, results, settings)
    if with_reads:
        try:
            survey = _look_again(results, question.region, settings)
        except DestructError as error:
            yield "\n" + paragraph(f"The reads were not looked at. {error}")
        else:
            yield from tell_survey(survey, Outcomes(question, results), results.call_set.samples, settings.listed)
    yield "\n" + short_answer(question, results, survey)


def _look_again(results: Results, region: Region, settings: ExplainSettings) -> Survey:
    if region.end - region.start > settings.longest_region + 2 * settings.margin:
        raise DestructError(f"Give a region of at most {settings.longest_region:,} bases, around one break.")
    job = _job_for(results)
    with (
        tempfile.TemporaryDirectory(prefix="destruct-explain-") as scratch,
        start_run(RunOptions(Path(scratch), "explain", quiet=True)) as run,
    ):
        study = open_study(run, job)
        reference, core = study.reference, study.settings
        if reference.contigs != results.call_set.contigs:
            raise InputError(job.reference, "its contigs are not those of the run", "Put the run's reference back")
        start = reference.contigs.to_global(region.contig, region.start)
        bounds = start, start + region.end - region.start
        scan = scan_inputs(run, study.inputs, reference, core.scan, with_mates(study.inputs, bounds))
        evidence, nominated = discover(run, study, scan, suggestions_from([], reference.genome, core.resolve.min_size))
        resolved = resolve_junctions(run, evidence, nominated.candidates, reference, core)
        counts = count_scan_rules(run, scan, bounds, reference, core.scan)
        decisions = Decisions(counts, nominated.gathered.load(), resolved.load(), all_rules())
        return survey_region(bounds, reference.genome, scan, evidence, decisions)


def _job_for(results: Results) -> Job:
    """The run's inputs and settings, but with the least --min-size, so that what that dropped can be seen."""
    about, samples = results.views.about, results.call_set.samples
    paths = [_still_there(sample.path, known) for sample, known in zip(samples, about["inputs"], strict=True)]
    tumours, normals, others = (
        tuple(path for path, sample in zip(paths, samples, strict=True) if sample.role == role)
        for role in ("tumour", "normal", "sample")
    )
    changes = {}
    for name, kind in sections().items():  # a setting that this release lacks is passed over
        known = {field.name for field in dataclasses.fields(kind)}
        changes[name] = {key: value for key, value in results.settings_of(name).items() if key in known}
    size = next(field for field in dataclasses.fields(ResolveSettings) if field.name == "min_size")
    return Job(
        _still_there(results.summary.get("reference", ""), about["reference"]),
        tumours,
        normals,
        others,
        settings=Settings(changes).changed(resolve={"min_size": size.metadata["least"]}),
    )


def _still_there(given: str, absolute: str) -> Path:
    """Where a file was, or else where the path that the run was given leads from here."""
    for path in (Path(absolute), Path(given)):
        if path.is_file():
            return path
    raise InputError(absolute, "this input of the run is not here", "Run this where the inputs are, to see the reads")
