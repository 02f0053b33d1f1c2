"""`destruct explain` in words: what a run did with one region, and where the evidence there fell away."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from destruct.errors import DestructError
from destruct.formats.bed.regions import Region, parse_region
from destruct.formats.results.views import EXCLUDED, LOW_QUALITY, NOT_INCLUDED
from destruct.model.arrays import Ints
from destruct.model.calls import Call, Sample
from destruct.model.junction import BreakEnd, Junction
from destruct.report.phrases import call_text, ends_text, kind_text, status_text, support_text, verdict
from destruct.report.saved import Results, require_call
from destruct.score import rules
from destruct.settings.report import ExplainSettings

_WIDTH = 110

SCORE_RULES = {EXCLUDED: rules.EXCLUDED, NOT_INCLUDED: rules.NOT_INCLUDED, LOW_QUALITY: rules.NOISE}  # by their bits


class Dropped(NamedTuple):
    junction: Junction
    quality: float
    fragments: Ints  # [sample, spanning or split]
    reasons: int


class Question(NamedTuple):
    """A region with its margin, and what the run's folder holds about it."""

    region: Region
    calls: list[Call]
    dropped: list[Dropped]


def ask(results: Results, text: str, margin: int) -> Question:
    region, call_set = _region_of(results, text), results.call_set
    length = call_set.contigs.length_of(region.contig)
    region = Region(region.contig, max(region.start - margin, 0), min(region.end + margin, length))
    calls = [call for call in call_set.calls if any(_reaches(end, region) for end in call.junction.ends)]
    calls.sort(key=lambda call: (not call.passed, not call.somatic, -call.quality))
    return Question(region, calls, sorted(_dropped(results, region), key=lambda each: -int(each.fragments.sum())))


def _region_of(results: Results, text: str) -> Region:
    """Here `chr1:1000` is one base, and a call's name is its first end."""
    contigs = results.call_set.contigs
    try:
        region = parse_region(text, contigs)
    except DestructError:
        if not re.fullmatch(r"(sv|event)\d+(_[12])?", text):
            raise
        end = require_call(results, text).junction.ends[-1 if text.endswith("_2") else 0]
        return Region(end.contig, end.position, end.position + 1)
    is_position = text.strip() not in contigs.index and re.search(r":\s*[\d,]+\s*$", text)
    return region._replace(end=region.start + 1) if is_position else region


def _reaches(end: BreakEnd, region: Region) -> bool:
    low, high = (end.position + offset for offset in end.interval)
    return end.contig == region.contig and low < region.end and high >= region.start


def _dropped(results: Results, region: Region) -> Iterator[Dropped]:
    views, contigs = results.views, results.call_set.contigs
    contig, position, side = np.moveaxis(views.dropped_ends, 2, 0)
    here = (contig == contigs.index[region.contig]) & (position >= region.start) & (position < region.end) & (side != 0)
    for row in np.flatnonzero(here.any(axis=1)):
        places = sorted(place for place in views.dropped_ends[row].tolist() if place[2])
        first, *second = (BreakEnd(contigs.names[number], at, "+" if sign > 0 else "-") for number, at, sign in places)
        fragments = views.dropped_fragments[row].astype(np.int64)
        junction = Junction(first, second[0] if second else None, precise=bool(fragments[:, 1].any()))
        yield Dropped(junction, float(views.dropped_quality[row]), fragments, int(views.dropped_reasons[row]))


def share_within(regions: Ints, contig: int, start: int, end: int) -> float:
    """Of a stretch, in rows of `Views.included` or `.excluded`."""
    _, starts, ends = regions[regions[:, 0] == contig].T
    return float(np.maximum(np.minimum(ends, end) - np.maximum(starts, start), 0).sum()) / (end - start)


def paragraph(text: str, indent: int = 0) -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=" " * indent, subsequent_indent=" " * indent, break_on_hyphens=False
    )


def fragments_text(fragments: Ints, samples: Sequence[Sample]) -> str:
    return "; ".join(
        f"{sample.name}: {f'{split} split, {spanning} spanning' if split + spanning else 'none'}"
        for sample, (spanning, split) in zip(samples, fragments.tolist(), strict=True)
    )


def more_line(total: int, listed: int) -> list[str]:
    return [f"  and {total - listed:,} more; give a smaller region to see them"] * (total > listed)


def why_dropped(dropped: Dropped, results: Results) -> str:
    causes = "; and ".join(results.removal_by(rule) for bit, rule in SCORE_RULES.items() if dropped.reasons & bit)
    thresholds = results.settings_of("score")
    least = min(thresholds.get("reported_quality", 0), thresholds.get("min_quality", 0))
    needed = f". Its QUAL is {dropped.quality:.1f}, and {least:g} is needed to be written"
    return causes + needed * bool(dropped.reasons & LOW_QUALITY)


def scope_notes(question: Question, results: Results) -> list[str]:
    contig, start, end = question.region
    place, views = (results.call_set.contigs.index[contig], start, end), results.views
    outside = 1 - share_within(views.included, *place) if len(views.included) else 0
    shares = {
        "outside the regions given to --region or --include": outside,
        "in the regions given to --exclude": share_within(views.excluded, *place),
    }
    return [f"{'All' if share == 1 else 'Part'} of it lies {where}." for where, share in shares.items() if share]


def tell_saved(question: Question, results: Results, settings: ExplainSettings) -> Iterator[str]:
    (contig, start, end), call_set, most = question.region, results.call_set, settings.listed
    yield paragraph(" ".join([f"Looking at {contig}:{start + 1:,}-{end:,}.", *scope_notes(question, results)]))
    yield f"\nCalls with an end here: {len(question.calls) or 'none'}"
    for call in question.calls[:most]:
        yield f"  {call.name}: {call_text(call)}, {ends_text(call.junction)}"
        yield f"    {status_text(call)}, QUAL {call.quality:g}"
        for sample, counts in zip(call_set.samples, call.counts, strict=True):
            yield f"    {sample.name}: {support_text(counts)}"
        yield paragraph(" ".join(verdict(call, call_set, results.settings_of("score"))), 4)
    yield from more_line(len(question.calls), most)

    if around := [call for call in call_set.calls if _spans(call, question.region)]:
        smallest = min(around, key=lambda call: call.junction.size or 0)
        yield f"\nPASS calls with an end on each side: {len(around)}{', of which the smallest is' * (len(around) > 1)}"
        yield f"  {smallest.name}: {call_text(smallest)}, {ends_text(smallest.junction)}"

    yield f"\nJunctions that were found but not written: {len(question.dropped) or 'none'}"
    for dropped in question.dropped[:most]:
        yield f"  {kind_text(dropped.junction)}, {ends_text(dropped.junction)}"
        yield paragraph(fragments_text(dropped.fragments, call_set.samples), 4)
        yield paragraph(f"It was {why_dropped(dropped, results)}.", 4)
    yield from more_line(len(question.dropped), most)


def _spans(call: Call, region: Region) -> bool:
    first, last = call.junction.first, call.junction.ends[-1]
    on_contig = first.contig == last.contig == region.contig
    return call.passed and on_contig and first.position < region.start and last.position >= region.end
