"""The last stage of `destruct call`: what lets a user see the evidence."""

from destruct.formats.results.views import write_views
from destruct.model.events import EventSet
from destruct.pipeline.job import Job
from destruct.pipeline.study import Study
from destruct.report.gather import gather_views
from destruct.report.page import REPORT, write_report
from destruct.report.saved import Results, read_summary
from destruct.runtime.output import SUMMARY
from destruct.runtime.run import Run
from destruct.runtime.summary import write_summary
from destruct.scan.stage import Scan
from destruct.score.stage import Scored
from destruct.settings.report import ReportSettings


def show_evidence(run: Run, job: Job, study: Study, scan: Scan, scored: Scored, events: EventSet) -> None:
    """The views are saved even without a report, so that one can be made later."""
    run.record_settings(settings := job.settings.get(ReportSettings))
    with run.stage("report") as counts:
        views = gather_views(scan, scored, study.scope, study.reference, study.genes, study.settings.score, settings)
        write_views(run.staging, views)
        if job.report:
            # The summary so far, by way of its file, so that `destruct report` makes the very same page.
            write_summary(run.staging / SUMMARY, {**run.summary, "warnings": run.warnings})
            results = Results(events.call_set, events.events, events.fusions or (), views, read_summary(run.staging))
            counts["figures"] = write_report(run.staging / REPORT, results, settings)
    if job.evidence_bam:
        from destruct.report.evidence import write_evidence

        with run.stage("evidence") as counts:
            counts["records"] = write_evidence(run, scan, scored)
