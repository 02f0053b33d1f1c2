"""`destruct panel`: junctions that recur in normals."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from destruct.errors import InputError
from destruct.formats.alignments.checks import refuse_repeats
from destruct.formats.bed.bedpe_writer import STANDARD_COLUMNS, interval_columns
from destruct.formats.results.calls import read_calls
from destruct.formats.results.table import write_table
from destruct.model.calls import CallSet
from destruct.model.genome import Contigs
from destruct.model.junction import Junction
from destruct.resolve.matching import JunctionIndex
from destruct.runtime.files import refuse_overwriting, whole_file
from destruct.settings.panel import PanelSettings


@dataclass(frozen=True)
class Sighting:
    junction: Junction
    people: frozenset[tuple[int, str]]  # the result's place in the list, and the sample if it is one of a family


def build_panel(folders: Sequence[Path], output: Path, settings: PanelSettings) -> tuple[int, int]:
    """Write the panel. Returns the junctions in it, and the people that it was made from."""
    results = [folder if folder.is_dir() else folder.parent for folder in folders]
    refuse_overwriting(output, tuple(path for folder in results if folder.is_dir() for path in folder.glob("calls.*")))
    contigs: Contigs | None = None
    sightings: list[Sighting] = []
    people: set[tuple[int, str]] = set()
    for number, folder in enumerate(results):
        call_set = read_calls(folder)
        contigs = contigs or call_set.contigs
        if call_set.contigs != contigs:
            cause = f"it was called on another reference than {results[0]}"
            raise InputError(folder, cause, "Make a panel from results on one reference")
        owners = _people(call_set, number, folder)
        people.update(owners.values())
        sightings += _sightings(call_set, owners, settings.min_fragments)
    refuse_repeats([folder / "calls.vcf.gz" for folder in results])
    assert contigs is not None
    merged = [
        each for each in _merged(sightings, settings.slop) if len(each.people) >= min(settings.min_normals, len(people))
    ]
    merged.sort(key=lambda each: [(contigs.index[end.contig], end.position, end.side) for end in each.junction.ends])
    with whole_file(output) as partial:
        rows = (_row(number, each, contigs) for number, each in enumerate(merged, 1))
        write_table(partial, [*STANDARD_COLUMNS, "type"], rows, missing=".")
    return len(merged), len(people)


def _people(call_set: CallSet, number: int, folder: Path) -> dict[int, tuple[int, str]]:
    """Who each sample other than a tumour is. The normals of one run are one patient's."""
    owners = {
        place: (number, "" if sample.role == "normal" else sample.name)
        for place, sample in enumerate(call_set.samples)
        if sample.role != "tumour"
    }
    if not owners:
        raise InputError(folder, "these results are of tumours alone", "Give results that include a normal")
    return owners


def _sightings(call_set: CallSet, owners: dict[int, tuple[int, str]], least: int) -> Iterator[Sighting]:
    """Filtered calls count too, since artefacts are what a panel is for. A trace of a somatic one does not."""
    for call in call_set.calls:
        people = frozenset(owner for place, owner in owners.items() if call.counts[place].variant >= least)
        if people and not call.somatic:
            yield Sighting(call.junction, people)


def _merged(sightings: Sequence[Sighting], slop: int) -> Iterator[Sighting]:
    """Each junction with everyone who has it; precise ones stand for the imprecise ones that match them."""
    ranked = sorted(sightings, key=lambda each: (each.junction.second is None, not each.junction.precise))
    index, taken = JunctionIndex([each.junction for each in ranked], slop), set()
    for place, sighting in enumerate(ranked):
        if place not in taken:
            same = [other for other in index.matches(sighting.junction) if other not in taken]
            taken.update(same)
            yield replace(sighting, people=sighting.people.union(*(ranked[other].people for other in same)))


def _row(number: int, sighting: Sighting, contigs: Contigs) -> list[object]:
    first, second = sighting.junction.first, sighting.junction.second
    places = *interval_columns(first, contigs), *interval_columns(second, contigs)
    return [*places, f"panel{number}", len(sighting.people), first.side, second and second.side, sighting.junction.kind]
