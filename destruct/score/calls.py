"""Make a call of one junction: its counts, genotypes, somatic status and filters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from destruct.model.arrays import Rows, slice_by, within
from destruct.model.calls import AlleleCounts, Call, Fit, InfoField, Sample
from destruct.model.depth import BIN_SIZE, Depth
from destruct.model.genome import Genome
from destruct.model.junction import BreakEnd, Junction
from destruct.resolve.candidates import Candidate
from destruct.resolve.choose import Resolved
from destruct.resolve.describe import break_end, junction_of, oriented
from destruct.resolve.matching import JunctionIndex
from destruct.scan.stage import Intervals
from destruct.score.counts import Counted
from destruct.score.filters import Facts, failed_filters
from destruct.score.genotype import duplication_depth_terms, expected_fractions, phred_likelihoods
from destruct.score.quality import Assessment
from destruct.score.somatic import NOT_IN_TUMOUR, Odds, learn_shared_prior, somatic_odds
from destruct.settings.score import ScoreSettings

PLACEMENT = InfoField(
    "PLACEMENT", "1", "Float", "Probability that the junction lies here, not at one of the ALTERNATIVES"
)

_FLANK_LIMITS = 1000, 20_000  # of the stretch on each side against which an event's depth is measured
_CROWDED = 0.5  # stray links near an end, for each unit of depth there, that mark a collapsed repeat


@dataclass(frozen=True)
class CallMaker:
    genome: Genome
    samples: Sequence[Sample]
    depths: Sequence[Depth]
    covered: Intervals | None
    resolved: Resolved
    assessment: Assessment
    counted: Counted
    panel: JunctionIndex
    settings: ScoreSettings

    def make(self, indices: Sequence[int]) -> tuple[list[Call], float]:
        """These junctions' calls, and the prior for faint shared junctions that their somatic scores rest on."""
        calls = [self._without_status(index) for index in indices]
        odds = [self.somatic_odds(call, self._repetitive(call.number), "tumour", "normal") for call in calls]
        prior = learn_shared_prior([each for each, call in zip(odds, calls, strict=True) if each and call.passed])
        for place, each in enumerate(odds):
            if each:
                somatic = (score := each.score(prior)) >= self.settings.min_somatic_score
                calls[place] = replace(calls[place], somatic=somatic, somatic_score=int(score))
        return calls, prior

    def _repetitive(self, index: int) -> float:
        """Nothing is known of the sequence beyond a single break-end, so it counts as half in a repeat."""
        in_repeat, tandem = self.assessment.observed.in_repeat[index], self.assessment.contexts["tandem"][index]
        return max(float(in_repeat), float(tandem), 0.5 * (not self.resolved.junctions.rows["far"][index]))

    def _without_status(self, index: int) -> Call:
        candidate = self.resolved.junctions.get(index)
        junction = junction_of(self.genome, candidate)
        counts = tuple(self._counts(index, sample, junction) for sample in range(len(self.samples)))
        alternatives = slice_by(self.resolved.alternatives, "junction", index, index + 1)
        fit = _fit(self.counted.support_of(index), candidate)
        facts = Facts(
            junction=junction,
            context=self.assessment.contexts[index],
            quality=float(self.assessment.quality[index]),
            placement=1 - float(alternatives["probability"].sum()),
            allele_fraction=max(each.allele_fraction or 0 for each in counts),
            shorter_flank=min(fit.template_lengths),
            spanning=sum(each.variant_spanning for each in counts),
            depth_multiple=self._depth_multiple(index),
            demoted=candidate.demoted,
            in_panel=bool(self.panel.matches(junction)),
        )
        return Call(
            number=index,
            junction=junction,
            quality=round(facts.quality, 1),
            filters=failed_filters(facts, self.settings),
            counts=counts,
            fit=fit,
            alternatives=self._alternatives(candidate, alternatives),
            info={PLACEMENT.key: round(facts.placement, 2)} if len(alternatives) else {},
        )

    def somatic_odds(self, call: Call, repetitive: float, case: str, control: str) -> Odds | None:
        """Of the sample in role `case` that shows the junction best, against all those in role `control` together."""
        junction, counts = call.junction, call.counts
        cases, controls = (
            [c for c, s in zip(counts, self.samples, strict=True) if s.role == role] for role in (case, control)
        )
        if not cases or not controls:
            return None
        pooled = sum(each.variant for each in controls), sum(each.reference for each in controls)
        heterozygous = round(
            self._fractions(junction, len(counts) - 1, counts[-1].reference_split, counts[-1].reference_spanning)[1], 2
        )
        odds = (
            somatic_odds(
                (each.variant, each.reference), pooled, self.settings.normal_contamination, heterozygous, repetitive
            )
            for each in cases
            if each.variant
        )
        return max(odds, key=Odds.score, default=NOT_IN_TUMOUR)

    def as_step(self, whole: Call, step: Junction) -> Call:
        """One junction of a chain, with the evidence for the whole."""
        counts = tuple(
            replace(each, depth_ratio=self._depth_ratio(i, step)[0], reference_by_end=())
            for i, each in enumerate(whole.counts)
        )
        return replace(whole, junction=step, counts=counts, alternatives=())

    def _fractions(self, junction: Junction, sample: int, split: int, spanning: int) -> list[float]:
        shape = self.assessment.shapes[sample]
        return expected_fractions(junction, shape.read_length, shape.mean, pairs_tell=spanning > split / 4)

    def _counts(self, index: int, sample: int, junction: Junction) -> AlleleCounts:
        variant = [round(count) for count in self.counted.variant[index, sample].tolist()]
        reference = [round(count) for count in self.counted.reference[index, sample].tolist()]
        ratio, bases = self._depth_ratio(sample, junction)
        likelihoods = None
        if self.samples[sample].role != "tumour" and sum(variant) + sum(reference):
            fractions = self._fractions(junction, sample, reference[1], reference[0])
            terms = [0.0] * 3
            if ratio is not None and junction.kind == "duplication":
                terms = duplication_depth_terms(ratio, bases / (2 * self.assessment.shapes[sample].read_length))
            likelihoods = phred_likelihoods(sum(variant), sum(reference), fractions, terms)
        by_end = self.counted.by_end(index, sample, oriented(self.genome.contigs, junction.first))
        return AlleleCounts(variant[1], variant[0], reference[1], reference[0], likelihoods, ratio, by_end)

    def _depth_ratio(self, sample: int, junction: Junction) -> tuple[float | None, float]:
        """And the aligned bases that the event's span would hold at the depth of its flanks."""
        size, contigs = junction.size or 0, self.genome.contigs
        if junction.kind not in ("deletion", "duplication") or size < 2 * BIN_SIZE:
            return None, 0
        origin = contigs.to_global(junction.first.contig, 0)
        start, end = (origin + each.position for each in junction.ends)
        if self.covered is not None and not within(np.linspace(start, end, 50).astype(np.int64), self.covered).all():
            return None, 0
        flank = min(max(size, _FLANK_LIMITS[0]), _FLANK_LIMITS[1])
        limit = origin + contigs.length_of(junction.first.contig)
        sides = (max(start - flank, origin), start), (end, min(end + flank, limit))
        depth = self.depths[sample]
        beside = sum(depth.mean(*side) * (side[1] - side[0]) for side in sides) / max(sum(b - a for a, b in sides), 1)
        return (round(depth.mean(start, end) / beside, 3), beside * size) if beside else (None, 0)

    def _depth_multiple(self, index: int) -> float:
        """A tumour's depth may be high by amplification, so it counts only where stray links crowd in too."""
        observed, usual = self.assessment.observed, self.assessment.usual_depth
        multiples = [
            observed.depth[number, index] / max(usual[number], 10)
            for number, sample in enumerate(self.samples)
            if sample.role == "normal" or observed.nearby[number, index] > _CROWDED * observed.depth[number, index]
        ]
        return float(min(multiples, default=0))

    def _alternatives(self, candidate: Candidate, alternatives: Rows) -> tuple[BreakEnd, ...]:
        ends = dict.fromkeys([*alternatives["near"].tolist(), *alternatives["far"].tolist()])
        reach = _FLANK_LIMITS[0]
        elsewhere = (end for end in ends if min(abs(end - candidate.near), abs(end - candidate.far)) > reach)
        return tuple(break_end(self.genome.contigs, end) for end in elsewhere)


def _fit(support: Rows, candidate: Candidate) -> Fit:
    if not len(support):
        return Fit()
    near, far = max(-int(support["begin"].min()), 0), max(int(support["end"].max()) - len(candidate.inserted), 0)
    mate_score, log_likelihood, log_cdf = (
        round(float(support[name].mean()), 3) for name in ("mate_score", "log_likelihood", "log_cdf")
    )
    return Fit(
        fragments_with_duplicates=round(float(support["copies"] @ support["weight"])),
        mate_score=mate_score,
        log_likelihood=log_likelihood,
        log_cdf=log_cdf,
        template_lengths=(far, near) if candidate.far and abs(candidate.far) < abs(candidate.near) else (near, far),
    )
