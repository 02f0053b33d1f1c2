"""`destruct explain` on another caller's junctions: what a finished run has for each."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from destruct.errors import InputError
from destruct.formats.results.calls import read_calls
from destruct.formats.sites import KnownSite, read_sites
from destruct.model.junction import BreakEnd
from destruct.report.explain import ask, why_dropped
from destruct.report.phrases import ends_text, status_text
from destruct.report.saved import Results, load_results
from destruct.resolve.matching import JunctionIndex, distance
from destruct.settings.report import ExplainSettings
from destruct.settings.resolve import ResolveSettings

_OUTCOMES = ("passed", "filtered", "dropped", "too small", "other partner", "not found", "unusable")


def compare_sites(folder: Path, path: Path, settings: ExplainSettings) -> Iterator[str]:
    """Tab-separated lines, one for each junction, and then their tally as a comment."""
    results = load_results(folder)
    known = read_sites(path, results.call_set.contigs)
    index = JunctionIndex([call.junction for call in results.call_set.calls], settings.margin)
    rows = [
        (site.name, _status(site), ends_text(site.junction), *_outcome(site, results, index, settings.margin))
        for site in known.sites
    ]
    rows += [(each.name, ".", each.place, "unusable", each.reason) for each in known.unusable]
    yield "#site\tits_filter\tjunction\toutcome\tdetail"
    yield from map("\t".join, rows)
    tally = Counter(row[3] for row in rows)
    told = ", ".join(f"{tally[outcome]:,} {outcome}" for outcome in _OUTCOMES if tally[outcome])
    yield f"# {told or 'No sites'}. To see the reads of one, add --site ID."


def regions_of_site(folder: Path, path: Path, name: str) -> list[str]:
    """The places of a record's ends, as `explain` takes them."""
    known = read_sites(path, read_calls(folder).contigs)
    named = [site for site in known.sites if name in (site.name, site.call and site.call.info.get("MATEID"))]
    if not named:
        reason = next((each.reason for each in known.unusable if each.name == name), None)
        cause = f"{name} cannot be used: {reason}" if reason else f"it has no site named {name!r}"
        raise InputError(path, cause, "Leave out --site to list its sites")
    junction = named[0].junction
    return [_region(end) for end in junction.ends[: 1 if junction.kind == "insertion" else 2]]


def _status(site: KnownSite) -> str:
    return (";".join(site.call.filters) or "PASS") if site.call else "."


def _region(end: BreakEnd) -> str:
    low, high = (max(end.position + offset, 0) + 1 for offset in end.interval)
    return f"{{{end.contig}}}:{low}-{high}"


def _outcome(site: KnownSite, results: Results, index: JunctionIndex, margin: int) -> tuple[str, str]:
    junction = site.junction
    if matches := [results.call_set.calls[place] for place in index.matches(junction)]:
        best = min(matches, key=lambda call: (not call.passed, call.junction.second is None))
        return "passed" if best.passed else "filtered", f"{best.name}: {status_text(best)}, {ends_text(best.junction)}"
    questions = [ask(results, _region(end), margin) for end in junction.ends]
    for dropped in questions[0].dropped:
        if distance(junction, dropped.junction) <= margin:
            return "dropped", why_dropped(dropped, results)
    least = results.settings_of("resolve").get("min_size", ResolveSettings.min_size)
    if junction.precise and 0 < (site.size or 0) < least:
        return "too small", f"it has {site.size} bases, and --min-size was {least}"
    if nearby := [call for question in questions for call in question.calls]:
        return "other partner", f"{nearby[0].name}: {status_text(nearby[0])}, {ends_text(nearby[0].junction)}"
    return "not found", "the run has no junction at either end"
