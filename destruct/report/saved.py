"""A finished run, as the report, the figures and `explain` see it."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from destruct.errors import DestructError, InputError
from destruct.formats.results.calls import read_calls
from destruct.formats.results.event_tables import read_events, read_fusions
from destruct.formats.results.views import Views, read_views
from destruct.model.calls import Call, CallSet
from destruct.model.events import Event, Fusion
from destruct.report.phrases import removal_text
from destruct.rules import Rule
from destruct.runtime.output import SUMMARY


class Results(NamedTuple):
    call_set: CallSet
    events: Sequence[Event]
    fusions: Sequence[Fusion]
    views: Views
    summary: Mapping[str, Any]  # as in summary.json

    def settings_of(self, section: str) -> Mapping[str, Any]:
        return dict(self.summary.get("settings", {}).get(section, {}))

    def removal_by(self, rule: Rule) -> str:
        return removal_text(rule, self.summary.get("settings", {}))

    def call_named(self, name: str) -> Call | None:
        """By its name, its number, or the ID of one of its VCF records."""
        match = re.fullmatch(r"(?:sv)?([0-9]{1,12})(?:_[12])?", name.strip(), re.IGNORECASE)
        return next((call for call in self.call_set.calls if match and call.number == int(match[1])), None)


def load_results(folder: Path) -> Results:
    if not folder.is_dir():
        cause = "this is a file, not a folder" if folder.exists() else "there is no such folder"
        raise InputError(folder, cause, "Give the output folder of `destruct call`")
    call_set = read_calls(folder)
    views = read_views(folder, call_set)
    return Results(call_set, read_events(folder), read_fusions(folder), views, read_summary(folder))


def read_summary(folder: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / SUMMARY).read_bytes()))
    except (OSError, ValueError, TypeError) as error:
        cause = f"it cannot be read ({getattr(error, 'strerror', error)})"
        raise InputError(folder / SUMMARY, cause, "Use the folder as `destruct call` wrote it") from None


def require_call(results: Results, name: str) -> Call:
    if call := results.call_named(name):
        return call
    calls = results.call_set.calls
    if event := next((event for event in results.events if event.name == name), None):
        raise DestructError(f"{name} is an event, not a call. Give one of its junctions: {', '.join(event.calls)}.")
    known = f"Its calls are {calls[0].name} to {calls[-1].name}" if calls else "It made no calls"
    raise DestructError(f"The run has no call {name!r}. {known}.")
