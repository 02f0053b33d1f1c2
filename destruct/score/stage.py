"""Score the junctions, and make the run's calls of them."""

from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Ints, Rows
from destruct.model.calls import CallSet
from destruct.model.genome import Genome
from destruct.model.junction import Junction
from destruct.resolve.candidates import Candidate
from destruct.resolve.chains import trace_chains
from destruct.resolve.choose import Resolved
from destruct.resolve.matching import JunctionIndex
from destruct.rules import Account, count_codes, first_code
from destruct.runtime.run import Run
from destruct.score.calls import CILEN, PLACEMENT, CallMaker
from destruct.score.chains import CHAIN, VIA, in_order, supported, with_chains
from destruct.score.counts import count_alleles
from destruct.score.depths import Depths
from destruct.score.filters import FILTER_MEANINGS, PANEL, count_filters
from destruct.score.inputs import ScoreInputs
from destruct.score.quality import Assessment, assess_junctions
from destruct.score.rules import EXCLUDED, NOISE, NOT_INCLUDED


class Trace(NamedTuple):
    """The fragments behind a call, and the junction to which they were aligned: for a step of a chain, the whole."""

    candidate: Candidate
    support: Rows  # of SUPPORT


class Scored(NamedTuple):
    call_set: CallSet
    traces: list[Trace]  # one for each call
    resolved: Resolved  # every junction that the set cover chose, written or not
    assessment: Assessment


def score_junctions(run: Run, inputs: ScoreInputs) -> Scored:
    genome, settings = inputs.reference.genome, inputs.settings
    with run.stage("score") as counts:
        assessment = assess_junctions(run, inputs)
        junctions, best = inputs.resolved.load().junctions, assessment.best_quality()
        rows = junctions.rows
        verdicts = {EXCLUDED: inputs.scope.excludes(rows), NOT_INCLUDED: inputs.scope.omits(rows)}
        wanted = np.flatnonzero(first_code(verdicts | {NOISE: NOISE(best, settings.score)}, len(rows)) == 0)
        alleles = inputs.resolved.load().repeats.alleles
        hopeful = wanted[best[wanted] >= settings.score.min_quality]
        hopeful = np.setdiff1d(hopeful, alleles["junction"][~alleles["foreign"]]).tolist()
        chains = trace_chains(genome, junctions, hopeful, settings.resolve)
        maker = call_maker(run, inputs, assessment, wanted)

        verdicts[NOISE] = NOISE(np.minimum(best, maker.assessment.quality), settings.score)
        rule = first_code(verdicts, len(rows))
        calls, priors = maker.make(np.flatnonzero(rule == 0).tolist())
        singles = list(filter(None, map(maker.sure_end, calls)))
        removed, added = count_codes(verdicts, rule), {"sure ends": len(singles)}
        run.record_account(Account("score", "junctions", len(rows), removed, len(calls) + len(singles), added))
        counts.update(shared_prior=priors.shared[0], germline_prior=priors.germline[0])
        if any(sample.role == "normal" for sample in inputs.samples):
            run.summary["somatic_priors"] = {
                name: dict(zip(("unique", "repeats"), pair, strict=True)) for name, pair in priors._asdict().items()
            }
        written, account = with_chains(calls, chains, maker, settings, inputs.evidence.samples.library_sample)
        written += [supported(call, maker) for call in singles]
        calls = [each.call for each in written]
        run.record_account(account._replace(entered=account.entered + len(singles), left=len(calls)))
        run.count_rules("score", count_filters(calls))

        order = sorted(range(len(calls)), key=lambda place: sort_key(calls[place].junction, genome))
        traces = [Trace(junctions.get(calls[i].number), written[i].support) for i in order]
        numbered = tuple(in_order(calls, order))
        counts.update(calls=len(numbered), passing=sum(call.passed for call in numbered))
    call_set = CallSet(genome.contigs, tuple(inputs.samples), numbered, FILTER_MEANINGS, (VIA, CHAIN, PLACEMENT, CILEN))
    return Scored(call_set, traces, maker.resolved, maker.assessment)


def call_maker(run: Run, inputs: ScoreInputs, assessment: Assessment, wanted: Ints) -> CallMaker:
    scan, reference, settings = inputs.scan, inputs.reference, inputs.settings
    wanted = np.setdiff1d(wanted, inputs.resolved.load().repeats.alleles["junction"])
    counted = count_alleles(run, scan, inputs.evidence, inputs.resolved, wanted, reference, settings)
    informative = np.full(len(assessment.quality), np.inf)
    informative[wanted] = (counted.variant + counted.reference)[wanted].sum(axis=(1, 2))
    return CallMaker(
        genome=reference.genome,
        samples=inputs.samples,
        depths=Depths(reference.contigs, [each.depth for each in scan.inputs], scan.covered),
        resolved=inputs.resolved.load(),
        assessment=assessment._replace(quality=assessment.quality_given(informative)),
        counted=counted,
        panel=JunctionIndex(inputs.scope.panel, PANEL.slop),
        settings=settings.score,
    )


def sort_key(junction: Junction, genome: Genome) -> tuple[object, ...]:
    return [(genome.contigs.index[end.contig], end.position, end.side) for end in junction.ends], junction.inserted
