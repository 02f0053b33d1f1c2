"""`destruct call`."""

import numpy as np

from destruct.align.stage import align_evidence
from destruct.cluster.stage import cluster_links
from destruct.events.rna import warn_of_rna
from destruct.events.stage import find_events, write_events
from destruct.formats.results.calls import write_calls
from destruct.pipeline import optional
from destruct.pipeline.context import event_context, review_calls
from destruct.pipeline.job import Job
from destruct.pipeline.study import Study, open_study
from destruct.pipeline.summary import announce, summarise
from destruct.pipeline.views import show_evidence
from destruct.resolve.choose import Samples
from destruct.resolve.stage import Evidence, Nominated, Suggestions, find_candidates, resolve_junctions
from destruct.runtime.run import Run, RunOptions, start_run
from destruct.scan.libraries import library_tables
from destruct.scan.stage import Scan, scan_inputs
from destruct.score.identity import check_pairs
from destruct.score.inputs import ScoreInputs
from destruct.score.stage import score_junctions


def run_call(job: Job, options: RunOptions) -> None:
    with start_run(options) as run:
        study = open_study(run, job)
        reference, settings = study.reference, study.settings
        sites = optional.read_evidence(job, study)

        scan = scan_inputs(run, study.inputs, reference, settings.scan, study.scope.included)
        found = optional.run_callers(run, job, study, scan, sites)
        suggestions = optional.suggestions_from(
            optional.junctions_of(found), reference.genome, settings.resolve.min_size
        )
        evidence, nominated = discover(run, study, scan, suggestions)
        resolved = resolve_junctions(run, evidence, nominated.candidates, reference, settings)
        scored = score_junctions(
            run, ScoreInputs(scan, evidence, resolved, study.samples, study.scope, reference, settings)
        )

        with run.stage("events") as counts:
            run.record_settings(study.events)
            context = event_context(study, scan, scored.call_set.calls)
            scored = review_calls(run, scored, context, study.events)
            run.summary["pairs"] = check_pairs(scored.call_set, [each.totals.load().snps for each in scan.inputs])
            events = find_events(optional.with_findings(scored.call_set, found), study.genes, study.events, context)
            events = optional.with_structures(run, job, study, scan, events)
            warn_of_rna(events.call_set)
            counts["events"] = len(events.events)
        with run.stage("write"):
            write_calls(run.staging, events.call_set, reference.genome, job.breakends_only)
            write_events(run.staging, events)
            summarise(run, scan, scored.assessment, events.call_set)
        show_evidence(run, job, study, scan, scored, events)
        announce(events.call_set, options.output, job.report)


def discover(run: Run, study: Study, scan: Scan, suggestions: Suggestions) -> tuple[Evidence, Nominated]:
    """Realign the abnormal fragments, cluster them, and nominate the junctions that could explain them."""
    reference, settings = study.reference, study.settings
    parts = [part for each in scan.inputs for part in each.parts]
    model = library_tables(scan.libraries, settings.align.discordance_cost)
    aligned = align_evidence(
        run, parts, reference, model, settings.scan.min_clip, settings.resolve.min_size, settings.align
    )
    clusters = cluster_links(run, aligned, model.rows, settings.cluster)
    library_sample = np.array([library.sample for library in scan.libraries])
    samples = Samples(library_sample, np.array([sample.role == "normal" for sample in study.samples]))
    evidence = Evidence(
        parts,
        aligned,
        [sample for sample, each in enumerate(scan.inputs) for _ in each.parts],
        model,
        samples,
        [each.totals for each in scan.inputs],
        scan,
    )
    return evidence, find_candidates(run, evidence, clusters, suggestions, reference, settings)
