"""The last stage of `destruct call`: what lets a user see the evidence."""

from destruct.formats.views import write_views
from destruct.model.events import EventSet
from destruct.pipeline.job import Job
from destruct.pipeline.study import Study
from destruct.report.gather import gather_views
from destruct.runtime.run import Run
from destruct.scan.stage import Scan
from destruct.score.stage import Scored
from destruct.settings.report import ReportSettings


def show_evidence(run: Run, job: Job, study: Study, scan: Scan, scored: Scored, events: EventSet) -> None:
    """The views are saved even without a report, so that one can be made later."""
    run.record_settings(settings := job.settings.get(ReportSettings))
    with run.stage("report"):
        views = gather_views(scan, scored, study.scope, study.reference, study.genes, study.settings.score, settings)
        write_views(run.staging, views)
