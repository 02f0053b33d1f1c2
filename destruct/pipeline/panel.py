"""`destruct panel`: junctions that recur in normals."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from destruct.errors import InputError
from destruct.formats.alignments.checks import refuse_repeats
from destruct.formats.bed.bedpe_writer import STANDARD_COLUMNS, interval_columns
from destruct.formats.fasta.contig_names import find_contig
from destruct.formats.results.calls import TABLE, VCF, read_calls
from destruct.formats.results.table import write_table
from destruct.formats.sites import sites_of
from destruct.formats.vcf.reader import VcfCall, is_vcf, read_vcf
from destruct.model.genome import Contigs
from destruct.model.junction import Junction
from destruct.resolve.matching import JunctionIndex
from destruct.runtime.files import refuse_overwriting, whole_file
from destruct.settings.panel import PanelSettings

Person = tuple[int, str]  # an input's place in the list, and the sample if it is one of several people

_ANY_LENGTH = (1 << 31) - 1
_ONE_BUILD = "Make a panel from results on one reference"


@dataclass(frozen=True)
class Sighting:
    junction: Junction
    people: frozenset[Person]


def build_panel(given: Sequence[Path], output: Path, settings: PanelSettings) -> tuple[int, int]:
    """Write the panel from results and other callers' VCFs. Returns its junctions, and the people that it is of."""
    sources = [_source(path) for path in given]
    files = [path / VCF if path.is_dir() else path for path in sources]
    refuse_overwriting(output, (*files, *(path for each in sources if each.is_dir() for path in each.glob("calls.*"))))
    contigs = _shared_contigs(sources)
    sightings: list[Sighting] = []
    people: set[Person] = set()
    for number, path in enumerate(sources):
        read = _of_results if path.is_dir() else _of_vcf
        theirs, seen = read(path, number, contigs, settings.min_fragments)
        people.update(theirs)
        sightings += seen
    refuse_repeats(files)
    merged = [
        each for each in _merged(sightings, settings.slop) if len(each.people) >= min(settings.min_normals, len(people))
    ]
    merged.sort(key=lambda each: [(contigs.index[end.contig], end.position, end.side) for end in each.junction.ends])
    with whole_file(output) as partial:
        rows = (_row(number, each, contigs) for number, each in enumerate(merged, 1))
        write_table(partial, [*STANDARD_COLUMNS, "type"], rows, missing=".")
    return len(merged), len(people)


def _source(path: Path) -> Path:
    """A folder of results, for which any of its files may stand, or another caller's VCF."""
    if path.is_dir():
        return path
    if is_vcf(path) and (path.name != VCF or not path.with_name(TABLE).exists()):
        return path
    if not path.with_name(TABLE).exists():
        raise InputError(path, "this is not a VCF file", "Give output folders of `destruct call`, or VCF files")
    return path.parent


def _shared_contigs(sources: Sequence[Path]) -> Contigs:
    """Those of the results; or where there are only VCFs, those that any of them names."""
    if folders := [path for path in sources if path.is_dir()]:
        return read_calls(folders[0]).contigs
    lengths: dict[str, int] = {}
    for path in sources:
        known = Contigs(tuple(lengths), tuple(lengths.values()))
        for name, length in read_vcf(path).lengths.items():
            ours = find_contig(name, known) or name
            if length and lengths.get(ours, _ANY_LENGTH) not in (length, _ANY_LENGTH):
                raise InputError(path, f"its contig {name} has another length than in the files before it", _ONE_BUILD)
            lengths[ours] = length or lengths.get(ours, _ANY_LENGTH)
    return Contigs(tuple(lengths), tuple(lengths.values()))


def _of_results(folder: Path, number: int, contigs: Contigs, least: int) -> tuple[set[Person], list[Sighting]]:
    """Filtered calls count too, since artefacts are what a panel is for. A trace of a somatic one does not."""
    call_set = read_calls(folder)
    if call_set.contigs != contigs:
        raise InputError(folder, "it was called on another reference than the results before it", _ONE_BUILD)
    owners = {  # the normals of one run are one patient's
        place: (number, "" if sample.role == "normal" else sample.name)
        for place, sample in enumerate(call_set.samples)
        if sample.role != "tumour"
    }
    if not owners:
        raise InputError(folder, "these results are of tumours alone", "Give results that include a normal")
    sightings = [
        Sighting(call.junction, people)
        for call in call_set.calls
        if not call.somatic
        if (people := frozenset(owner for place, owner in owners.items() if call.counts[place].variant >= least))
    ]
    return set(owners.values()), sightings


def _of_vcf(path: Path, number: int, contigs: Contigs, least: int) -> tuple[set[Person], list[Sighting]]:
    """Each sample is a person, and so is a file without samples."""
    vcf = read_vcf(path, contigs)
    everyone = [(number, name) for name in vcf.samples or ("",)]
    sightings = []
    for site in sites_of(path, vcf, contigs).sites:
        if (call := site.call) and not call.somatic:
            people = frozenset(person for place, person in enumerate(everyone) if _has(call, place, least))
            sightings += [Sighting(site.junction, people)] * bool(people)
    return set(everyone), sightings


def _has(call: VcfCall, sample: int, least: int) -> bool:
    """By its fragments where the caller counts them, and else by its genotype."""
    if sample >= len(call.sample_fields):
        return not call.sample_fields
    support = call.support[sample]
    return any(call.genotype(sample)) if support is None else support >= least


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
