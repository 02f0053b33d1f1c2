"""A finished run, as the exporters see it: each patient's samples, and the junctions that pass."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from destruct.errors import InputError
from destruct.formats.results.calls import TABLE, read_calls
from destruct.formats.results.table import read_table
from destruct.formats.vcf.writer import genotype
from destruct.model.calls import Call, CallSet
from destruct.report.saved import read_summary

log = logging.getLogger(__name__)


class Subject(NamedTuple):
    """A sample that gets files of its own: a tumour, or an input of a run without a normal."""

    place: int  # among the run's samples
    name: str
    stem: str  # the name, as it may stand in a file's


@dataclass(frozen=True)
class Stored:
    folder: Path
    call_set: CallSet
    summary: Mapping[str, Any]

    @cached_property
    def normals(self) -> list[int]:
        return [place for place, sample in enumerate(self.call_set.samples) if sample.role == "normal"]

    @cached_property
    def subjects(self) -> list[Subject]:
        named = [(place, sample.name) for place, sample in enumerate(self.call_set.samples) if sample.role != "normal"]
        stems = [file_stem(name) for _, name in named]
        return [
            Subject(place, name, stem if stems.count(stem) == 1 else f"{stem}-{place + 1}")
            for (place, name), stem in zip(named, stems, strict=True)
        ]

    @cached_property
    def passing(self) -> list[Call]:
        """Without those whose steps pass: a junction with VIA tells the same molecule again."""
        names = {call.name for call in self.call_set.calls if call.passed}
        return [call for call in self.call_set.calls if call.passed and not _is_told_by(call, names)]

    def of_tumour(self, subject: Subject) -> list[Call]:
        """Its somatic junctions; or without a normal to tell them by, all that it has."""
        return [
            call for call in self.passing if call.counts[subject.place].variant and (call.somatic or not self.normals)
        ]

    def germline(self) -> list[Call]:
        """A junction that is not somatic, but that no normal is seen to carry, has no known origin."""
        return [
            call
            for call in self.passing
            if not call.somatic and any("1" in genotype(call.counts[place]) for place in self.normals)
        ]

    def flanks(self) -> dict[str, tuple[str, str]]:
        """For each call, the reference bases before and after the junction, as read on leaving its first end."""
        flanks = {}
        for row in read_table(self.folder / TABLE):
            if not (match := re.fullmatch(r"(\w+)\[.*\](\w*)", row["sequence"] or "")):
                raise InputError(self.folder, "it was made without a reference", "Give the results of `destruct call`")
            flanks[row["name"] or ""] = match[1], match[2]
        return flanks

    def require_subjects(self) -> Sequence[Subject]:
        if not self.subjects:
            raise InputError(self.folder, "these results are of normals alone", "Give results that include a tumour")
        if not self.normals:
            log.warning("%s has no normal, so germline junctions are exported among the somatic ones", self.folder)
        return self.subjects


def open_stored(folder: Path) -> Stored:
    if not folder.is_dir():
        cause = "this is a file, not a folder" if folder.exists() else "there is no such folder"
        raise InputError(folder, cause, "Give the output folder of `destruct call`")
    return Stored(folder, read_calls(folder), read_summary(folder))


def file_stem(name: str) -> str:
    return re.sub(r"[^\w.+-]|^[.-]", "_", name, flags=re.ASCII)[:100]


def _is_told_by(call: Call, names: set[str]) -> bool:
    steps = call.info.get("VIA")
    return isinstance(steps, tuple) and names.issuperset(steps)
