"""Custom content for MultiQC, which merges the sections of any number of runs by their `id`."""

import html
import json
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, get_args

from destruct.export.results import Stored, file_stem
from destruct.formats.vcf.writer import genotype
from destruct.model.calls import Call
from destruct.model.junction import Kind

Table = dict[str, dict[str, Any]]

_PARENT = {"parent_id": "destruct", "parent_name": "destruct", "parent_description": "Structural variants."}
_WHOLE, _TENTHS, _HUNDREDTHS = ({"format": f"{{:,.{places}f}}"} for places in (0, 1, 2))
_LIBRARY = {
    "kind": {"title": "Kind", "description": "The kind of library, as recognised from its reads"},
    "orientation": {"title": "Orientation", "description": "Which way the two reads of a fragment face"},
    "fragments": {"title": "Fragments", **_WHOLE},
    "read_length": {"title": "Read length", "suffix": " bp", **_WHOLE},
    "fragment_mean": {"title": "Fragment mean", "suffix": " bp", **_WHOLE},
    "fragment_deviation": {"title": "Fragment SD", "suffix": " bp", **_WHOLE},
}
_NOISE = {
    "deletion_like": "Deletion-like",
    "duplication_like": "Duplication-like",
    "inversion_like": "Inversion-like",
    "distant": "Distant",
    "clipped": "Clipped",
}
_NOISE_COLUMN = {"description": "Noise: fragments like this that no call explains", "suffix": "%", "scale": "OrRd"}
_GENERAL = {
    "depth": {"title": "Depth", "suffix": "x", **_TENTHS},
    "passing": {"title": "SV junctions", "description": "Passing junctions that the sample has", **_WHOLE},
    "somatic": {"title": "Somatic SV junctions", "description": "Those that are somatic", **_WHOLE},
    "warnings": {"title": "SV warnings", "description": "Warnings in the log of the run", "scale": "OrRd", **_WHOLE},
}


def export_multiqc(stored: Stored, folder: Path) -> None:
    samples = stored.call_set.samples
    carried = {_shown(sample.name): _carried(stored, place) for place, sample in enumerate(samples)}
    somatic = {_shown(each.name): stored.of_tumour(each) for each in stored.subjects if stored.normals}
    depths = {_shown(each["name"]): each.get("depth") for each in stored.summary.get("samples", ())}
    general = {
        name: _known(
            depth=depths.get(name),
            passing=len(calls),
            somatic=len(somatic[name]) if name in somatic else None,
            warnings=len(stored.summary.get("warnings", ())),
        )
        for name, calls in carried.items()
    }
    noise = {key: {"title": title, "min": 0, **_NOISE_COLUMN, **_HUNDREDTHS} for key, title in _NOISE.items()}
    sections = {
        "general": {"plot_type": "generalstats", "namespace": "destruct", "headers": _GENERAL, "data": general},
        "libraries": {
            **_section("Libraries", "Each library's kind, fragment sizes and noise.", "table"),
            "headers": _LIBRARY | noise,
            "data": _libraries(stored.summary.get("libraries", ())),
        },
        "calls": _bars("Junctions", "The passing junctions that each sample has, by type.", carried),
        "somatic": _bars("Somatic junctions", "Each tumour's passing somatic junctions, by type.", somatic),
    }
    for name, section in sections.items():
        if section["data"]:
            content = {"id": f"destruct_{name}", **section}
            path = folder / f"{file_stem(samples[0].name)}.destruct_{name}_mqc.json"
            path.write_text(json.dumps(content, indent=2) + "\n")


def _shown(name: str) -> str:
    """MultiQC puts custom content into its page as it is."""
    return html.escape(name, quote=False)


def _known(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _carried(stored: Stored, place: int) -> list[Call]:
    """A normal has only what it is genotyped for; any other sample may hold a junction in few of its cells."""
    if place in stored.normals:
        return [call for call in stored.passing if not call.somatic and "1" in genotype(call.counts[place])]
    return [call for call in stored.passing if call.counts[place].variant]


def _libraries(libraries: Iterable[Mapping[str, Any]]) -> Table:
    count = Counter(library["sample"] for library in libraries)
    table = {}
    for library in libraries:
        name = library["sample"] if count[library["sample"]] == 1 else f"{library['sample']} ({library['name']})"
        rates = library.get("noise", {})
        noise = {key: round(100 * rates[key], 5) for key in _NOISE if key in rates}
        table[_shown(name)] = _known(**{key: library.get(key) for key in _LIBRARY}) | noise
    return table


def _section(title: str, description: str, plot: str) -> dict[str, Any]:
    config = {"id": f"destruct_{title.lower().replace(' ', '_')}_plot", "title": f"destruct: {title}"}
    return {**_PARENT, "section_name": title, "description": description, "plot_type": plot, "pconfig": config}


def _bars(title: str, description: str, calls: Mapping[str, list[Call]]) -> dict[str, Any]:
    counts = {name: Counter(call.junction.kind for call in theirs) for name, theirs in calls.items()}
    section = _section(title, description, "bargraph")
    section["pconfig"]["ylab"] = "Junctions"
    data = {name: {kind: count[kind] for kind in get_args(Kind)} for name, count in counts.items() if count}
    return {**section, "data": data}
