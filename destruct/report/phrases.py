"""Calls in plain words, for the report, the figures and `destruct explain`."""

from collections.abc import Mapping, Sequence
from typing import Any

from destruct.events.fields import ARC_LENGTH
from destruct.model.calls import AlleleCounts, Call, CallSet
from destruct.model.events import CONTRADICTED
from destruct.model.junction import BreakEnd, Junction
from destruct.rules import Rule

_CONTRADICTIONS = {
    "event": "the event that it belongs to says otherwise",
    "depth": "the depth between its ends says otherwise",
    "origin": "it runs the other way round a circular contig",
}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def length_text(bases: int) -> str:
    if bases < 1000:
        return f"{bases} bp"
    return f"{bases / 1e3:.3g} kb" if bases < 999_500 else f"{bases / 1e6:.3g} Mb"


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"


def end_text(end: BreakEnd) -> str:
    return f"{end.contig}:{end.position + 1:,}"


def ends_text(junction: Junction) -> str:
    return "near " * (not junction.precise) + " to ".join(f"{end_text(end)} ({end.side})" for end in junction.ends)


def kind_text(junction: Junction) -> str:
    kind = "single break-end" if junction.second is None else junction.kind
    if not junction.size:
        return kind
    bound = "at least " if junction.inserted_end is not None else "" if junction.precise else "about "
    return f"{kind} of {bound}{length_text(junction.size)}"


def call_text(call: Call) -> str:
    """Across a circle's origin, the ends of a junction say little of its kind and size."""
    if isinstance(gained := call.info.get(ARC_LENGTH.key), int):
        return f"{'gain' if gained > 0 else 'loss'} of {length_text(abs(gained))} across the origin"
    return kind_text(call.junction) + " by its ends alone" * (CONTRADICTED.key in call.info)


def status_text(call: Call) -> str:
    return "somatic, " * call.somatic + (f"filtered: {', '.join(call.filters)}" if call.filters else "PASS")


def support_text(counts: AlleleCounts) -> str:
    fraction = "" if counts.allele_fraction is None else f" (VAF {counts.allele_fraction:.2f})"
    return f"{counts.variant_split} split, {counts.variant_spanning} spanning, {counts.reference} reference{fraction}"


def meaning_text(rule: Rule) -> str:
    """A rule's meaning, to follow a colon."""
    first, _, _ = rule.meaning.partition(" ")
    return rule.meaning if first[1:] != first[1:].lower() else rule.meaning[0].lower() + rule.meaning[1:]


def removal_text(rule: Rule, settings: Mapping[str, Mapping[str, Any]]) -> str:
    """With the values that the rule's settings have in `settings`, which are a run's."""
    values = []
    for number in rule.numbers.values():
        if number.setting:
            section, name = number.setting.split(".")
            values.append(f"{name} under [{section}] is {settings.get(section, {}).get(name, number.value)}")
    done = "merged" if rule.effect == "merge" else "dropped"
    told = f" ({'; '.join(values)})" if values else ""
    return f"{done} at the {rule.stage} stage by the rule {rule.name}: {meaning_text(rule)}{told}"


def verdict(call: Call, call_set: CallSet, thresholds: Mapping[str, float]) -> list[str]:
    """Why a call passed or failed, and why it is somatic or not. `thresholds` are the run's `[score]` settings."""
    least = thresholds.get("min_quality")
    sentences = []
    for name in call.filters:
        needed = f" Its QUAL is {call.quality:g}, and {least:g} is needed." if name == "LowQual" and least else ""
        sentences.append(f"It fails {name}. {call_set.filters.get(name, 'This filter is not described')}.{needed}")
    if not sentences:
        sentences.append(
            "It passes. It has more fragments than the noise measured in these libraries is likely to give anywhere"
            + (f" (QUAL is at least {least:g})" if least else "")
            + ", and no other filter applies."
        )
    if not call.junction.precise:
        sentences.append("No read crosses the junction, so its ends are estimated from the pairs.")
    if call.junction.second is None:
        sentences.append("What follows the break could not be placed in the reference.")
    if call.junction.inserted_end is not None:
        sentences.append("The reads do not reach across the insertion, so only its two ends are known.")
    if why := _CONTRADICTIONS.get(str(call.info.get(CONTRADICTED.key))):
        sentences.append(f"It is not written as a {call.junction.kind}, as {why}.")
    if call.alternatives:
        sentences.append(f"An end could as well lie at {', '.join(map(end_text, call.alternatives))}.")
    if isinstance(steps := call.info.get("VIA"), tuple):
        sentences.append(f"The inserted bases are copied from elsewhere, by way of {' and '.join(map(str, steps))}.")
    normals = [counts for counts, sample in zip(call.counts, call_set.samples, strict=True) if sample.role == "normal"]
    return [*sentences, _origin(call, normals, thresholds.get("min_somatic_score"))] if normals else sentences


def _origin(call: Call, normals: Sequence[AlleleCounts], least: float | None) -> str:
    variant = sum(counts.variant for counts in normals)
    total = variant + sum(counts.reference for counts in normals)
    seen = f"{variant or 'none'} of the normal's {counted(total, 'fragment')} here show{'s' * (variant < 2)} it"
    if call.somatic:
        return f"It is somatic: {seen}{', which stray tumour cells or errors could give' * bool(variant)}."
    if variant:
        return f"It is not flagged somatic: {seen}."
    needed = f" (its somatic score is {call.somatic_score or 0:g}, and {least:g} is needed)" if least else ""
    unseen = f"Although {seen}" if total else "The normal has no fragments here, so"
    return f"It is not flagged somatic. {unseen}{',' * bool(total)} a germline event cannot be ruled out{needed}."
