"""Score the junctions, and make the run's calls of them."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from destruct.formats.fasta.reference import Reference
from destruct.model.arrays import Bools, Rows, within
from destruct.model.calls import Call, CallSet, InfoField, Sample
from destruct.model.genome import Genome
from destruct.model.junction import Junction
from destruct.resolve.candidates import Candidate
from destruct.resolve.chains import trace_chains
from destruct.resolve.choose import Resolved
from destruct.resolve.describe import junction_of
from destruct.resolve.matching import JunctionIndex
from destruct.resolve.stage import Evidence
from destruct.runtime.run import Run, Stored
from destruct.scan.stage import Intervals, Scan
from destruct.score.calls import PLACEMENT, CallMaker
from destruct.score.counts import count_alleles
from destruct.score.filters import FILTERS
from destruct.score.quality import Assessment, assess_junctions
from destruct.settings.core import CallSettings

log = logging.getLogger(__name__)

VIA = InfoField("VIA", ".", "String", "The inserted bases are copied from elsewhere: the calls that lead through them")

CHAIN = InfoField(
    "CHAIN", "1", "Integer", "Shared by junctions that lie in a row on one molecule, with the same fragments"
)

FILTER_MEANINGS = {name: rule.meaning for name, rule in FILTERS.items()}

_SAME_JUNCTION = 10
_LOCAL = 1000
_LEAST_SWAPPED, _SWAPPED_RATIO = 3, 3


@dataclass(frozen=True)
class Scope:
    """Which junctions the user wants: those with an end in `included`, and none in `excluded`."""

    included: Intervals | None = None
    excluded: Intervals = ()
    panel: Sequence[Junction] = ()

    def holds(self, rows: Rows) -> Bools:
        ends = np.abs(np.stack((rows["near"], np.where(rows["far"], rows["far"], rows["near"]))))
        inside = within(ends, self.included) if self.included is not None else np.ones(ends.shape, np.bool_)
        return np.logical_or(*inside) & ~np.logical_or(*within(ends, self.excluded))


class Trace(NamedTuple):
    """The fragments behind a call, and the junction to which they were aligned: for a step of a chain, the whole."""

    candidate: Candidate
    support: Rows  # of SUPPORT


class Scored(NamedTuple):
    call_set: CallSet
    traces: list[Trace]  # one for each call
    resolved: Resolved  # every junction that the set cover chose, written or not
    assessment: Assessment


def score_junctions(
    run: Run,
    scan: Scan,
    evidence: Evidence,
    resolved: Stored[Resolved],
    samples: Sequence[Sample],
    scope: Scope,
    reference: Reference,
    settings: CallSettings,
) -> Scored:
    with run.stage("score") as counts:
        assessment = assess_junctions(run, scan, evidence, resolved, reference, settings)
        least = min(settings.score.reported_quality, settings.score.min_quality)
        junctions, best = resolved.load().junctions, assessment.noise.best_quality()
        wanted = np.flatnonzero((best >= least) & scope.holds(junctions.rows))
        hopeful = wanted[best[wanted] >= settings.score.min_quality].tolist()
        chains = run.meanwhile(trace_chains, reference.genome, junctions, hopeful, settings.resolve)
        maker = call_maker(run, scan, evidence, resolved, assessment, wanted, samples, scope, reference, settings)
        calls, counts["shared_prior"] = maker.make(wanted[maker.assessment.quality[wanted] >= least].tolist())
        _warn_if_swapped(calls, maker)
        calls = _with_chains(calls, chains(), maker, settings)
        order = sorted(range(len(calls)), key=lambda place: sort_key(calls[place].junction, reference.genome))
        traces = [
            Trace(maker.resolved.junctions.get(calls[i].number), maker.counted.support_of(calls[i].number))
            for i in order
        ]
        numbered = tuple(_numbered(calls, order))
        counts.update(calls=len(numbered), passing=sum(call.passed for call in numbered))
    return Scored(
        CallSet(reference.contigs, tuple(samples), numbered, FILTER_MEANINGS, (VIA, CHAIN, PLACEMENT)),
        traces,
        maker.resolved,
        maker.assessment,
    )


def call_maker(
    run: Run,
    scan: Scan,
    evidence: Evidence,
    resolved: Stored[Resolved],
    assessment: Assessment,
    wanted: np.ndarray,
    samples: Sequence[Sample],
    scope: Scope,
    reference: Reference,
    settings: CallSettings,
) -> CallMaker:
    counted = count_alleles(run, scan, evidence, resolved, wanted, reference, settings)
    informative = np.full(len(assessment.quality), np.inf)
    informative[wanted] = (counted.variant + counted.reference)[wanted].sum(axis=(1, 2))
    assessment = assessment._replace(quality=assessment.noise.quality(informative))
    depths, panel = [each.depth for each in scan.inputs], JunctionIndex(scope.panel, _SAME_JUNCTION)
    return CallMaker(
        reference.genome, samples, depths, scan.covered, resolved.load(), assessment, counted, panel, settings.score
    )


def _with_chains(
    calls: Sequence[Call], traced: dict[int, list[Candidate]], maker: CallMaker, settings: CallSettings
) -> list[Call]:
    """Add the steps of each chain, with the evidence for the whole. For now, VIA holds places in the list."""
    believed = (call.number for call in calls if call.quality >= settings.score.min_quality)
    chains = {number: traced[number] for number in believed if number in traced}
    kept = [call for call in calls if call.number not in chains]
    known = JunctionIndex([call.junction for call in kept], _SAME_JUNCTION)
    for chain, call in enumerate((call for call in calls if call.number in chains), 1):
        whole, places = replace(call, info={**call.info, CHAIN.key: chain}), []
        for step in chains[whole.number]:
            junction = junction_of(maker.genome, step)
            place = next((place for place in known.matches(junction) if kept[place].junction.second), len(kept))
            if place == len(kept):
                kept.append(maker.as_step(whole, junction))
                known.add(junction)
            elif kept[place].quality < whole.quality:
                kept[place] = maker.as_step(whole, junction)
            else:
                kept[place] = replace(kept[place], info={**kept[place].info, CHAIN.key: chain})
            places.append(place)
        if _stands_alone(whole, maker, settings.resolve.min_fragments):
            kept.append(replace(whole, info={**whole.info, VIA.key: tuple(places)}))
            known.add(whole.junction)
    return kept


def _stands_alone(whole: Call, maker: CallMaker, least: int) -> bool:
    """A chain's whole is a call too if pairs join its distant ends and miss the template, so belong to no one step."""
    support, inserted = maker.counted.support_of(whole.number), len(whole.junction.inserted)
    leaping = (support["begin"][:, 0] < 0) & (support["end"][:, 0] <= 0) & (support["begin"][:, 1] >= inserted)
    local = whole.junction.kind == "insertion" or (whole.junction.size or _LOCAL) < _LOCAL
    return not local and leaping.sum() >= least


def _numbered(calls: Sequence[Call], order: Sequence[int]) -> Iterator[Call]:
    numbered = {place: replace(calls[place], number=number) for number, place in enumerate(order, 1)}
    for call in numbered.values():
        steps = call.info.get(VIA.key)
        yield (
            replace(call, info={**call.info, VIA.key: tuple(numbered[int(step)].name for step in steps)})
            if isinstance(steps, tuple)
            else call
        )


def sort_key(junction: Junction, genome: Genome) -> tuple[object, ...]:
    return [(genome.contigs.index[end.contig], end.position, end.side) for end in junction.ends], junction.inserted


def _warn_if_swapped(calls: Sequence[Call], maker: CallMaker) -> None:
    passing, least = [call for call in calls if call.passed], maker.settings.min_somatic_score
    somatic = sum(call.somatic for call in passing)
    reversed_odds = (maker.somatic_odds(call, 1, "normal", "tumour") for call in passing if not call.somatic)
    opposite = sum(odds.score() >= least for odds in reversed_odds if odds)
    if opposite >= max(_LEAST_SWAPPED, _SWAPPED_RATIO * somatic):
        log.warning(
            "%d junctions are in the normal alone, and %d in the tumour alone. "
            "If the two were swapped, give the tumour first; they may also come from different people",
            opposite,
            somatic,
        )
