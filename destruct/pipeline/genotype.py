"""`destruct genotype`."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from destruct.events.stage import link_sites
from destruct.formats.bed.regions import merge_intervals
from destruct.formats.results.calls import write_calls
from destruct.formats.sites import KnownSite, read_known_sites
from destruct.model.calls import CallSet, InfoField
from destruct.model.genome import Contigs
from destruct.pipeline.call import discover
from destruct.pipeline.context import event_context
from destruct.pipeline.job import Job
from destruct.pipeline.optional import suggestions_from
from destruct.pipeline.study import open_study
from destruct.resolve.candidates import tabulate
from destruct.resolve.describe import candidate_of
from destruct.resolve.sites import at_sites
from destruct.resolve.stage import realign, resolve_junctions
from destruct.runtime.run import RunOptions, start_run
from destruct.scan.stage import Intervals, scan_inputs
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
        reference, settings, genome = study.reference, study.settings, study.reference.genome
        sites, others = read_known_sites(sites_path, reference.contigs)
        if others:
            log.warning("%s: %s records describe no junction, and are left out", sites_path, f"{others:,}")
        sites.sort(key=lambda site: sort_key(site.junction, genome))
        junctions = [site.junction for site in sites]

        scan = scan_inputs(run, study.inputs, reference, settings.scan, _around(sites, reference.contigs))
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
            made, counts["shared_prior"] = maker.make(everything.tolist())
            calls = tuple(
                replace(call, junction=site.junction, number=call.number + 1, info={SITE.key: site.name})
                for call, site in zip(made, sites, strict=True)
            )
            counts.update(
                sites=len(calls), with_variant_fragments=sum(any(c.variant for c in call.counts) for call in calls)
            )
            call_set = CallSet(reference.contigs, tuple(study.samples), calls, FILTER_MEANINGS, (SITE,))
            run.record_settings(naming := job.settings.get(EventSettings))
            call_set = link_sites(call_set, naming, event_context(study, scan))
            write_calls(run.staging, call_set, genome, job.breakends_only)
        log.info("Results: %s, and the tables beside it", options.output / "calls.vcf.gz")


def _around(sites: Sequence[KnownSite], contigs: Contigs) -> Intervals:
    ends = [(contigs.to_global(end.contig, end.position), end.interval) for site in sites for end in site.junction.ends]
    return merge_intervals((place + low, place + high + 1) for place, (low, high) in ends)
