"""The rest of `destruct explain`: the reads of a region, what became of each signal, and the short answer."""

from collections.abc import Iterator, Sequence

from destruct.model.calls import Sample
from destruct.model.junction import Junction
from destruct.report.explain import (
    Question,
    fragments_text,
    more_line,
    paragraph,
    scope_notes,
    share_within,
    why_dropped,
)
from destruct.report.phrases import counted, end_text, ends_text, kind_text, meaning_text, status_text
from destruct.report.saved import Results
from destruct.report.survey import REASONS, Removal, Signal, Survey
from destruct.resolve.matching import JunctionIndex, distance
from destruct.resolve.repeats.rules import IN_HAPLOTYPE
from destruct.resolve.rules import LONE_FRAGMENT, TOO_SMALL
from destruct.rules import Rule
from destruct.scan.rules import ORDINARY
from destruct.score import rules as score_rules
from destruct.score.chains import CHAIN, TOLD_BY_STEPS
from destruct.settings.resolve import ResolveSettings

_SAME_JUNCTION = 50
_MOST = 0.5  # a share of reads or bases from which it is worth remarking on
_FEW_READS = 5  # depth at which a variant may well have no two fragments


class Outcomes:
    """Says what became of a signal, by comparing it with what the run wrote and dropped."""

    def __init__(self, question: Question, results: Results) -> None:
        self._question, self._results = question, results
        self._calls = JunctionIndex([call.junction for call in results.call_set.calls], _SAME_JUNCTION)
        resolve = results.settings_of("resolve")
        self._min_size = resolve.get("min_size", ResolveSettings.min_size)
        self.usual_for_one = results.removal_by(LONE_FRAGMENT)

    def of(self, signal: Signal) -> str:
        junction, calls = signal.junction, self._results.call_set.calls
        if self._is_too_small(junction):
            return self._results.removal_by(TOO_SMALL)
        if matches := self._calls.matches(junction):
            call = calls[matches[0]]
            return (
                f"{'called as' if signal.reached == 'kept' else 'more evidence for'} {call.name} ({status_text(call)})"
            )
        for dropped in self._question.dropped:
            if distance(junction, dropped.junction) <= _SAME_JUNCTION:
                return why_dropped(dropped, self._results)
        return self._out_of_scope(junction) or self._as_steps(signal) or self._stage(signal)

    def of_removal(self, removal: Removal) -> str:
        """The second look has no least size, so a small candidate got further there than in the run."""
        small = removal.junction.kind != "insertion" and self._is_too_small(removal.junction)
        return self._results.removal_by(TOO_SMALL if small else removal.rule)

    def _is_too_small(self, junction: Junction) -> bool:
        return junction.precise and junction.kind != "inversion" and (junction.size or self._min_size) < self._min_size

    def _as_steps(self, signal: Signal) -> str | None:
        calls, ends = self._results.call_set.calls, signal.junction.ends
        beside = [[calls[place] for place in self._calls.matches(Junction(end, None))] for end in ends]
        chains = set.intersection(*({call.info.get(CHAIN.key) for call in each} for each in beside)) - {None}
        if signal.reached != "kept" or not signal.junction.inserted or not chains:
            return None
        steps = ", ".join(call.name for call in calls if call.info.get(CHAIN.key) in chains)
        return f"{self._results.removal_by(TOLD_BY_STEPS)}. They are {steps}"

    def _out_of_scope(self, junction: Junction) -> str | None:
        views, index = self._results.views, self._results.call_set.contigs.index
        places = [(index[end.contig], end.position, end.position + 1) for end in junction.ends]
        if any(share_within(views.excluded, *place) for place in places):
            return self._results.removal_by(score_rules.EXCLUDED)
        if len(views.included) and not any(share_within(views.included, *place) for place in places):
            return self._results.removal_by(score_rules.NOT_INCLUDED)
        return None

    def _stage(self, signal: Signal) -> str:
        if signal.reached == "kept":
            return (
                "lost at the resolve stage. It is kept when this region is taken alone, but in the whole run its "
                "fragments went to another junction or were too few"
            )
        if signal.rule:
            return self._results.removal_by(signal.rule)
        if signal.reached == "clipped":
            return (
                "lost at the nominate stage: the clipped bases could not be placed, and did not assemble into a "
                "sequence that leaves the reference"
            )
        if signal.reached == "gapped":
            return "lost at the align stage: realigned, the reads fit nearly as well without a junction"
        if signal.reached == "nominated":
            return "left over at the resolve stage: realigned, its fragments do not fit the junction kept beside it"
        parted = "parted into single fragments at the cluster stage, and each is " * bool(signal.fragments.sum() > 1)
        return parted + self.usual_for_one


def tell_survey(survey: Survey, outcomes: Outcomes, samples: Sequence[Sample], most: int) -> Iterator[str]:
    yield "\nReads here, and abnormal fragments by kind (found by the scan stage):"
    rows = [["sample", "depth", "MAPQ 0", *REASONS]] + [
        [sample.name, f"{each.depth:.1f}x", f"{each.ambiguous:.0%}", *map(str, each.abnormal.values())]
        for sample, each in zip(samples, survey.samples, strict=True)
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *cells in rows:
        yield "  ".join(["", name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])

    if counts := {rule: count for rule, count in survey.scan_counts.items() if rule is not ORDINARY}:
        yield "\nRules of the scan stage that applied here:"
        for rule, count in counts.items():
            yield paragraph(f"{rule.name}, to {_subjects(rule, count)}: {meaning_text(rule)}.", 2)
    if survey.unlinked:
        yield "\nRules of the align stage, for the fragments here that support nothing:"
        for rule, count in survey.unlinked.most_common():
            yield paragraph(f"{rule.name}, to {_subjects(rule, count)}: {meaning_text(rule)}.", 2)
    if survey.in_haplotypes:
        yield "\nRules of the repeats stage:"
        told = _subjects(IN_HAPLOTYPE, survey.in_haplotypes)
        yield paragraph(f"{IN_HAPLOTYPE.name}, to {told}: {meaning_text(IN_HAPLOTYPE)}.", 2)

    shared = [signal for signal in survey.signals if signal.fragments.sum() > 1]
    lone = survey.signals[len(shared) :]
    yield f"\nWhat two or more fragments point to: {len(shared) or 'nothing'}"
    for signal in shared[:most]:
        yield f"  {_signal_text(signal)}"
        yield paragraph(fragments_text(signal.fragments, samples), 4)
        yield paragraph(f"This is {outcomes.of(signal)}.", 4)
    yield from more_line(len(shared), most)
    if lone:
        usual = outcomes.usual_for_one
        yield f"\nWhat only one fragment points to: {len(lone)}"
        yield paragraph(f"Unless more is said, each is {usual}.", 2)
        for signal in lone[:most]:
            sample, split = divmod(int(signal.fragments.argmax()), 2)
            yield f"  {_signal_text(signal)}: a {'split read' if split else 'pair'} in {samples[sample].name}"
            if (outcome := outcomes.of(signal)) != usual:
                yield paragraph(f"This is {outcome}.", 4)
        yield from more_line(len(lone), most)
    if survey.removals:
        yield f"\nCandidates that a rule removed: {len(survey.removals)}"
        for removal in survey.removals[:most]:
            yield f"  {kind_text(removal.junction)}, {ends_text(removal.junction)}"
            yield paragraph(f"It was {outcomes.of_removal(removal)}.", 4)
        yield from more_line(len(survey.removals), most)


def _subjects(rule: Rule, count: int) -> str:
    return counted(count, rule.subject.removesuffix("s"))


def _signal_text(signal: Signal) -> str:
    junction = signal.junction
    if signal.reached == "clipped":
        return f"reads clipped {'after' if junction.first.side == '+' else 'before'} {end_text(junction.first)}"
    elsewhere = "" if signal.is_here else " (some of its reads were aligned here)"
    return f"{kind_text(junction)}, {ends_text(junction)}{elsewhere}"


def short_answer(question: Question, results: Results, survey: Survey | None) -> str:
    if question.calls:
        others = question.dropped or (survey and any(signal.reached != "kept" for signal in survey.signals))
        advice = ["If your variant is another, look for it in the lists above."] * bool(others)
        return paragraph(" ".join(["In short:", *_written(question, results), *advice]))
    sentences = scope_notes(question, results)
    if question.dropped:
        best = question.dropped[0]
        sentences.append(f"The best junction here ({kind_text(best.junction)}) was {why_dropped(best, results)}.")
    elif survey is None:
        sentences.append("The run found no junction here.")
    elif survey.signals and (best_signal := survey.signals[0]).fragments.sum() > 1:
        sentences.append(
            f"The best signal, {_signal_text(best_signal)}, is {Outcomes(question, results).of(best_signal)}."
        )
    else:
        sentences.append(_nothing_found(survey, results))
    if survey:
        sentences += [] if question.dropped else _scan_losses(survey)
        sentences += _difficulties(survey, results.call_set.samples)
    return paragraph(" ".join(["In short:", *sentences]))


def _written(question: Question, results: Results) -> list[str]:
    named = ", ".join(f"{call.name} ({status_text(call)})" for call in question.calls[:3])
    named += " and others" * (len(question.calls) > 3)
    sentences = [f"The run wrote {counted(len(question.calls), 'call')} here: {named}."]
    has_normal = any(sample.role == "normal" for sample in results.call_set.samples)
    if not question.calls[0].passed:
        sentences.append("A list of PASS calls leaves that out.")
    elif has_normal and not question.calls[0].somatic:
        sentences.append("A list of somatic PASS calls leaves that out.")
    return sentences


def _nothing_found(survey: Survey, results: Results) -> str:
    if not any(each.depth for each in survey.samples):
        return "The inputs have no reads here. Check the position, and the genome build that it is on."
    if survey.in_haplotypes > 1:
        return (
            f"A repeat was assembled here, and gave no allele to write. {survey.in_haplotypes} abnormal fragments were "
            f"{results.removal_by(IN_HAPLOTYPE)}."
        )
    if survey.signals:
        return f"No two fragments here point to the same junction. Each was {results.removal_by(LONE_FRAGMENT)}."
    if any(count for each in survey.samples for count in each.abnormal.values()):
        commonest = [f" Most were {results.removal_by(rule)}." for rule, _ in survey.unlinked.most_common(1)]
        return "".join(["Some fragments here are abnormal, but none could be placed across a junction.", *commonest])
    return f"The scan stage found no abnormal fragment here. Plain reads are {results.removal_by(ORDINARY)}."


def _scan_losses(survey: Survey) -> list[str]:
    """Worth a remark if a rule took more than is left for the best signal."""
    left = max((int(signal.fragments.sum()) for signal in survey.signals), default=1)
    return [
        f"At the scan stage the rule {rule.name} removed {_subjects(rule, count)} here."
        for rule, count in survey.scan_counts.items()
        if rule is not ORDINARY and rule.effect in ("drop", "merge") and count > left
    ]


def _difficulties(survey: Survey, samples: Sequence[Sample]) -> list[str]:
    notes = [f"The reference is {survey.unknown_share:.0%} N here."] * (survey.unknown_share >= _MOST)
    for sample, each in zip(samples, survey.samples, strict=True):
        if sample.role != "normal" and each.ambiguous >= _MOST:
            notes.append(f"This is a repeat: {each.ambiguous:.0%} of the reads of {sample.name} have MAPQ 0.")
        if sample.role != "normal" and 0 < each.depth < _FEW_READS:
            notes.append(f"The depth of {sample.name} is only {each.depth:.1f}x.")
    return notes
