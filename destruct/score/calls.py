"""Make a call of one junction: its counts, genotypes, somatic status and filters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from destruct.model.arrays import Rows, slice_by
from destruct.model.calls import AlleleCounts, Call, Fit, InfoField, Sample
from destruct.model.genome import Genome
from destruct.model.junction import BreakEnd, Junction
from destruct.resolve.candidates import Candidate
from destruct.resolve.choose import Resolved
from destruct.resolve.describe import break_end, junction_of, oriented
from destruct.resolve.matching import JunctionIndex
from destruct.resolve.repeats.alleles import are_alike
from destruct.resolve.repeats.found import LIKELIHOODS
from destruct.resolve.rules import PLACEMENT_ODDS
from destruct.score.counts import Counted
from destruct.score.depths import Depths
from destruct.score.filters import AMBIGUOUS, FOREIGN, PART_OF_REPEAT, PILE_UP, Facts, failed_filters, failed_in_repeat
from destruct.score.genotype import duplication_depth_terms, expected_fractions, phred_likelihoods, with_carrier
from destruct.score.quality import Assessment
from destruct.score.somatic import NOT_IN_TUMOUR, Odds, Priors, learn_priors, repetitiveness, somatic_odds
from destruct.score.sure_ends import SURE_END, at_sure_end, end_placements
from destruct.settings.score import ScoreSettings

PLACEMENT = InfoField(
    "PLACEMENT", "1", "Float", "Probability that the junction lies here, not at one of the ALTERNATIVES"
)
CILEN = InfoField("CILEN", "2", "Integer", "Confidence interval around the length of a change in a tandem repeat")


@dataclass(frozen=True)
class CallMaker:
    genome: Genome
    samples: Sequence[Sample]
    depths: Depths
    resolved: Resolved
    assessment: Assessment
    counted: Counted
    panel: JunctionIndex
    settings: ScoreSettings

    def make(self, indices: Sequence[int]) -> tuple[list[Call], Priors]:
        """These junctions' calls, and the priors that their somatic scores rest on."""
        calls = [self._without_status(index) for index in indices]
        odds = [self._somatic_odds(call) for call in calls]
        priors = learn_priors([each for each, call in zip(odds, calls, strict=True) if each and call.passed])
        for place, each in enumerate(odds):
            if each:
                somatic = (score := each.score(priors)) >= self.settings.min_somatic_score
                calls[place] = replace(calls[place], somatic=somatic, somatic_score=int(score))
        return [self._apart_from_alleles(call) for call in calls], priors

    def _apart_from_alleles(self, call: Call) -> Call:
        """A plainly somatic junction is no part of the normal's allele, unless it is that allele spelt again."""
        fraction = max(each.allele_fraction or 0 for each in call.counts)
        if not call.somatic or PART_OF_REPEAT.name not in call.filters or fraction < self.settings.repeat_fraction:
            return call
        alleles, rows = self.resolved.repeats.alleles, self.resolved.junctions.rows
        ends = np.abs([[rows["near"][call.number]], [rows["far"][call.number]]])
        here = alleles["junction"][((alleles["begin"] <= ends) & (ends < alleles["end"])).any(axis=0)]
        change = (each["near"] + each["far"] + 1 + each["inserted"] for each in (rows[here], rows[call.number]))
        if call.junction.kind not in ("deletion", "duplication", "insertion") or are_alike(*change).any():
            return call
        return replace(call, filters=tuple(name for name in call.filters if name != PART_OF_REPEAT.name))

    def sure_end(self, call: Call) -> Call | None:
        """A single break-end, for a call that fails only for doubt about its other end."""
        candidate = self.resolved.junctions.get(call.number)
        if call.filters != (AMBIGUOUS.name,) or not candidate.far or not call.alternatives:
            return None
        alternatives = self._alternatives_of(call.number)
        placed = end_placements(candidate, alternatives)
        own = self.assessment.origins.relative[:, call.number] <= FOREIGN.probability
        sure = [placed[side] > self.settings.min_placement and own[side] for side in (0, 1)]
        if sum(sure) != 1 or 1 - alternatives["probability"].sum() < SURE_END.likeliest:
            return None
        return at_sure_end(call, int(sure[1] == self._near_is_first(candidate, call.junction)), self.genome)

    def as_step(self, whole: Call, step: Junction) -> Call:
        """One junction of a chain, with the evidence for the whole."""
        counts = tuple(
            replace(each, depth_ratio=self.depths.ratio(i, step)[0], reference_by_end=())
            for i, each in enumerate(whole.counts)
        )
        return replace(whole, junction=step, counts=counts, alternatives=())

    def _without_status(self, index: int) -> Call:
        candidate, allele = self.resolved.junctions.get(index), self.resolved.repeats.allele_of(index)
        junction, fit = junction_of(self.genome, candidate), _fit(self.counted.support_of(index), candidate)
        call = Call(index, junction, round(float(self.assessment.quality[index]), 1), (), (), fit=fit)
        call = self._of_junction(call, candidate) if allele is None else self._of_repeat(call, allele)
        return replace(call, counts=with_carrier(call.counts, call.quality)) if call.passed else call

    def _of_junction(self, call: Call, candidate: Candidate) -> Call:
        index, junction, origins = call.number, call.junction, self.assessment.origins
        counts = tuple(self._counts(index, sample, junction) for sample in range(len(self.samples)))
        alternatives, support = self._alternatives_of(index), self.counted.support_of(index)
        crossing = (support["begin"] < 0) & (support["end"] > 0)
        facts = Facts(
            junction=junction,
            context=self.assessment.contexts[index],
            quality=float(self.assessment.quality[index]),
            placement=1 - float(alternatives["probability"].sum()),
            allele_fraction=max(each.allele_fraction or 0 for each in counts),
            shorter_flank=min(call.fit.template_lengths),
            spanning=sum(each.variant_spanning for each in counts),
            depth_multiple=self._depth_multiple(index, junction),
            demoted=candidate.demoted,
            in_panel=bool(self.panel.matches(junction)),
            foreign=float(origins.foreign[index]),
            relative=float(origins.relative[:, index].max()),
            fewer_strand=int(crossing.sum(axis=0).min()),
            in_varied_repeat=self.assessment.in_varied_repeat[index],
        )
        ends = dict.fromkeys([*alternatives["near"].tolist(), *alternatives["far"].tolist()])
        elsewhere = (
            e for e in ends if min(abs(e - candidate.near), abs(e - candidate.far)) > PLACEMENT_ODDS.same_place
        )
        return replace(
            call,
            filters=failed_filters(facts, self.settings),
            counts=counts,
            alternatives=tuple(break_end(self.genome.contigs, end) for end in elsewhere),
            info={PLACEMENT.key: round(facts.placement, 2)} if len(alternatives) else {},
        )

    def _of_repeat(self, call: Call, allele: int) -> Call:
        """Its counts and likelihoods come from the locus's haplotypes."""
        row, junction, counts = self.resolved.repeats.alleles[allele], call.junction, []
        for columns, sample in zip(self.resolved.repeats.counts[allele].tolist(), self.samples, strict=True):
            variant_spanning, variant_split, reference_spanning, reference_split = columns[:LIKELIHOODS]
            likelihoods = tuple(columns[LIKELIHOODS:]) if sample.role != "tumour" and any(columns) else None
            counts.append(
                AlleleCounts(variant_split, variant_spanning, reference_split, reference_spanning, likelihoods)
            )
        if not row["exact"]:
            junction = _anywhere_in(
                junction, *(self.genome.contigs.to_local(row[edge])[1] for edge in ("begin", "end"))
            )
            call = replace(call, junction=junction, info={CILEN.key: (int(row["shortest"]), int(row["longest"]))})
        filters = failed_in_repeat(junction, row, bool(self.panel.matches(junction)), self.settings)
        return replace(call, counts=tuple(counts), filters=filters)

    def _somatic_odds(self, call: Call) -> Odds | None:
        """Of the tumour that shows the junction best, against all the normals together."""
        index, counts, observed = call.number, call.counts, self.assessment.observed
        tumours, normals = ([i for i, s in enumerate(self.samples) if s.role == role] for role in ("tumour", "normal"))
        if not tumours or not normals:
            return None
        if self.resolved.repeats.allele_of(index) is not None:  # it was assembled from a normal's reads
            return NOT_IN_TUMOUR._replace(repetitive=1.0)
        # The normals may spell the allele otherwise, but their reads still leave the reference at its ends.
        variant = max(sum(counts[i].variant for i in normals), int(observed.leaving[normals, index].sum()))
        pooled = variant, sum(counts[i].reference for i in normals)
        fractions = self._fractions(
            call.junction, normals[-1], counts[-1].reference_split, counts[-1].reference_spanning
        )
        tandem = float(self.assessment.contexts["tandem"][index])
        repetitive = repetitiveness(call.junction, bool(observed.in_repeat[index]), tandem)
        fixed = self.settings.normal_contamination, round(fractions[1], 2), repetitive
        odds = (
            somatic_odds((counts[i].variant, counts[i].reference), pooled, *fixed) for i in tumours if counts[i].variant
        )
        return max(odds, key=lambda each: each.score(Priors()), default=NOT_IN_TUMOUR._replace(repetitive=fixed[2]))

    def _alternatives_of(self, index: int) -> Rows:
        return slice_by(self.resolved.alternatives, "junction", index, index + 1)

    def _near_is_first(self, candidate: Candidate, junction: Junction) -> bool:
        first = oriented(self.genome.contigs, junction.first)
        return abs(first - candidate.near) <= abs(first - candidate.far)

    def _fractions(self, junction: Junction, sample: int, split: int, spanning: int) -> list[float]:
        shape = self.assessment.shapes[sample]
        return expected_fractions(junction, shape.read_length, shape.mean, pairs_tell=spanning > split / 4)

    def _counts(self, index: int, sample: int, junction: Junction) -> AlleleCounts:
        variant = [round(count) for count in self.counted.variant[index, sample].tolist()]
        reference = [round(count) for count in self.counted.reference[index, sample].tolist()]
        by_end = self.counted.by_end(index, sample, oriented(self.genome.contigs, junction.first))
        if (host := self.depths.host_end(junction)) is not None:
            reference = list(by_end[host][::-1])
        ratio, bases = self.depths.ratio(sample, junction)
        likelihoods = None
        if self.samples[sample].role != "tumour" and sum(variant) + sum(reference):
            fractions = self._fractions(junction, sample, reference[1], reference[0])
            terms = [0.0] * 3
            if ratio is not None and junction.kind == "duplication":
                terms = duplication_depth_terms(ratio, bases / (2 * self.assessment.shapes[sample].read_length))
            likelihoods = phred_likelihoods(sum(variant), sum(reference), fractions, terms)
        return AlleleCounts(variant[1], variant[0], reference[1], reference[0], likelihoods, ratio, by_end)

    def _depth_multiple(self, index: int, junction: Junction) -> float:
        """A tumour's depth may be high by amplification, so it counts only where stray links crowd in too."""
        observed, multiples = self.assessment.observed, []
        for number, sample in enumerate(self.samples):
            depth, usual = observed.depth[number, index], max(self.assessment.usual_depth[number], PILE_UP.least_usual)
            if sample.role == "normal" or observed.nearby[number, index] > PILE_UP.crowded * depth:
                multiples.append(depth / max(usual, *(self.depths.level(number, end.contig) for end in junction.ends)))
        return float(min(multiples, default=0))


def _anywhere_in(junction: Junction, begin: int, end: int) -> Junction:
    """The same deletion or insertion, known only to lie between two positions."""
    first, second = junction.ends
    interval = min(begin - first.position, 0), max(end - second.position, 0)
    ends: tuple[BreakEnd, BreakEnd] = replace(first, interval=interval), replace(second, interval=interval)
    return Junction(*ends, junction.inserted, precise=False)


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
