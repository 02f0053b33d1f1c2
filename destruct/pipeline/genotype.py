"""`destruct genotype`."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from destruct.events.stage import link_sites
from destruct.formats.bed.regions import merge_intervals
from destruct.formats.results.calls import write_calls
from destruct.formats.sites import UNTYPED, KnownSite, read_sites, write_untyped
from destruct.model.calls import Call, CallSet, InfoField
from destruct.model.genome import Contigs
from destruct.pipeline.call import discover
from destruct.pipeline.context import event_context
from destruct.pipeline.job import Job
from destruct.pipeline.optional import suggestions_from
from destruct.pipeline.study import Study, open_study
from destruct.resolve.candidates import tabulate
from destruct.resolve.describe import candidate_of
from destruct.resolve.sites import SHORT_SITE, SITE_TOO_SHORT, UNUSABLE_RECORD, at_sites
from destruct.resolve.stage import realign, resolve_junctions
from destruct.rules import Account
from destruct.runtime.run import Run, RunOptions, start_run
from destruct.scan.stage import Intervals, Scan, scan_inputs
from destruct.score.filters import FILTER_MEANINGS
from destruct.score.inputs import ScoreInputs
from destruct.score.quality import assess_junctions
from destruct.score.stage import call_maker, sort_key
from destruct.settings.events import EventSettings

log = logging.getLogger(__name__)

SITE = InfoField("SITE", "1", "String", "Name of the site in the file that was genotyped")


def run_genotype(sites_path: Path, job: Job, options: RunOptions) -> None:
    with start_run(options) as run:
        study = open_study(run, job)
        reference, settings = study.reference, study.settings
        sites = _typable_sites(run, sites_path, study)
        scan = scan_inputs(run, study.inputs, reference, settings.scan, _around(sites, reference.contigs))

        # Two passes, so that the counts of a site do not depend on how short the shortest of the others is.
        is_short = [SHORT_SITE(site.size, settings.resolve.min_size) for site in sites]
        every_gap = replace(settings.resolve, min_size=min(settings.scan.min_gap, settings.resolve.min_size))
        studies = {False: study, True: replace(study, settings=replace(settings, resolve=every_gap))}
        made = {}
        for short in sorted(set(is_short)):
            theirs = [site for site, each in zip(sites, is_short, strict=True) if each == short]
            made[short] = iter(_count(run, studies[short], scan, theirs))
        calls = tuple(
            replace(next(made[short]), junction=site.junction, number=number, info={SITE.key: site.name})
            for number, (site, short) in enumerate(zip(sites, is_short, strict=True), 1)
        )
        with run.stage("write"):
            call_set = CallSet(reference.contigs, tuple(study.samples), calls, FILTER_MEANINGS, (SITE,))
            run.record_settings(naming := job.settings.get(EventSettings))
            call_set = link_sites(call_set, naming, event_context(study, scan, call_set.calls))
            write_calls(run.staging, call_set, reference.genome, job.breakends_only)
        log.info("Results: %s, and the tables beside it", options.output / "calls.vcf.gz")


def _typable_sites(run: Run, path: Path, study: Study) -> list[KnownSite]:
    """In the order of the output. The others are written to their own table."""
    known, least = read_sites(path, study.reference.contigs), study.settings.scan.min_gap
    sites, too_short = [], []
    for site in known.sites:
        if SITE_TOO_SHORT(site.size, least):
            too_short.append(site.set_aside(f"it has {site.size} bases, and the least that can be typed is {least}"))
        else:
            sites.append(site)
    write_untyped(run.staging, known.unusable + too_short)
    removed = {UNUSABLE_RECORD.name: len(known.unusable), SITE_TOO_SHORT.name: len(too_short)}
    run.record_account(Account("genotype", "sites", len(known.sites) + len(known.unusable), removed, len(sites)))
    if untyped := sum(removed.values()):
        log.warning("%s sites are left untyped; %s says why", f"{untyped:,}", run.options.output / UNTYPED)
    return sorted(sites, key=lambda site: sort_key(site.junction, study.reference.genome))


def _count(run: Run, study: Study, scan: Scan, sites: Sequence[KnownSite]) -> Sequence[Call]:
    reference, settings, genome = study.reference, study.settings, study.reference.genome
    junctions = [site.junction for site in sites]
    evidence, nominated = discover(run, study, scan, suggestions_from(junctions, genome, settings.resolve.min_size))
    discovered = resolve_junctions(run, evidence, nominated.candidates, reference, settings)
    with run.stage("genotype") as counts:
        as_given = run.step(tabulate, [candidate_of(genome, junction) for junction in junctions])
        realigned = realign(run, evidence, as_given, reference, settings.resolve)
        fixed = reference, evidence.samples, settings.scan.find_duplicates
        resolved = run.step(at_sites, junctions, as_given, realigned, discovered, *fixed)
        inputs = ScoreInputs(scan, evidence, resolved, study.samples, study.scope, reference, settings)
        everything = np.arange(len(sites))
        maker = call_maker(run, inputs, assess_junctions(run, inputs), everything)
        calls, priors = maker.make(everything.tolist())
        counts["shared_prior"] = priors.shared[0]
        counts.update(
            sites=len(calls), with_variant_fragments=sum(any(c.variant for c in call.counts) for call in calls)
        )
    return calls


def _around(sites: Sequence[KnownSite], contigs: Contigs) -> Intervals:
    ends = [(contigs.to_global(end.contig, end.position), end.interval) for site in sites for end in site.junction.ends]
    return merge_intervals((place + low, place + high + 1) for place, (low, high) in ends)
