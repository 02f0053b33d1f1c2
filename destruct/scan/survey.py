"""Before the scan, learn from a sample of an input what its libraries are and what their concordant pairs look like."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from destruct.formats.alignments.header import ReadGroup
from destruct.formats.alignments.reader import Alignments, Intervals
from destruct.formats.fasta.reference import Reference
from destruct.model.library import LibraryKind
from destruct.scan.describe import make_scratch
from destruct.scan.kinds import edge_share, has_umis, kind_of, refuse_unfit, rough_depth
from destruct.scan.lengths import fit_lengths
from destruct.scan.plan import BY_ENDS, BY_NAME, BY_UMI, Plan, limits_of
from destruct.scan.rules import FRAGMENT_LENGTHS
from destruct.scan.sweep import BASES, INWARD, OUTWARD, READS, Tallies, make_tallies, tally
from destruct.scan.traits import Traits, count_traits, make_traits
from destruct.scan.units import bases_of
from destruct.settings.scan import ScanSettings

_SURVEYED_RECORDS = 100_000
_LONGEST_SURVEYED = 50_000


class Survey(NamedTuple):
    names: list[str]  # of the libraries
    kinds: list[LibraryKind]
    plan: Plan
    depth: float  # rough
    edge_share: float  # see `kinds.edge_share`


def survey_input(
    alignments: Alignments, covered: Intervals | None, reference: Reference | None, settings: ScanSettings
) -> Survey:
    """Without a reference only positions are used, so no kind of library is refused."""
    names, plan = _name_libraries(alignments.read_groups)
    tallies, traits = _sample(alignments, covered, reference, plan, settings)
    if reference is not None and settings.library_kind == "auto":
        refuse_unfit(alignments.path, traits)
    kinds = [kind_of(own) if settings.library_kind == "auto" else settings.library_kind for own in traits.libraries]
    primed = np.array([kind != "shotgun" for kind in kinds])
    umis = np.array([settings.use_umis and has_umis(own) for own in traits.libraries])
    molecules = np.select([np.full(len(names), not settings.find_duplicates), umis, primed], [BY_NAME, BY_UMI, BY_NAME])
    plan = plan._replace(library_primed=primed, library_molecules=molecules)
    if primed.any():  # the reads that are marked as duplicates count after all
        tallies, _ = _sample(alignments, covered, reference, plan, settings)

    pairs = tallies.lengths.sum(axis=2)
    outward = (pairs[:, OUTWARD] > pairs[:, INWARD]) & (pairs[:, OUTWARD] >= settings.min_pairs)
    models = fit_lengths(tallies, outward, kinds, settings)
    longest = np.array([each.longest - FRAGMENT_LENGTHS.leniency * each.deviation for each in models], np.int64)
    depth = rough_depth(traits, tallies.counts[:, BASES].sum() / max(tallies.counts[:, READS].sum(), 1))
    plan = plan._replace(library_longest=longest, library_outward=outward)
    return Survey(names, kinds, plan, depth, edge_share(traits))


def _name_libraries(groups: Sequence[ReadGroup]) -> tuple[list[str], Plan]:
    """The libraries of one input, and a plan that tells them apart but knows nothing of them yet."""
    of_group = [group.library or group.id for group in groups]
    names = list(dict.fromkeys(of_group))
    if len(names) != 1:
        names.append("unassigned")
    number = {name: place for place, name in enumerate(names)}
    group_library = np.array([*(number[name] for name in of_group), len(names) - 1])
    unset = np.zeros(len(names), np.bool_)
    return names, Plan(group_library, np.zeros(len(names), np.int64), unset, unset, np.full(len(names), BY_ENDS))


def _sample(
    alignments: Alignments, covered: Intervals | None, reference: Reference | None, plan: Plan, settings: ScanSettings
) -> tuple[Tallies, Traits]:
    libraries, lookups = len(plan.library_longest), alignments.lookups
    tallies, traits, scratch = make_tallies(libraries, _LONGEST_SURVEYED), make_traits(libraries), make_scratch()
    genome, fixed = bases_of(reference), (bases_of(None), lookups, plan, limits_of(settings), tallies)
    for data, records in alignments.sample(_SURVEYED_RECORDS, covered):
        tally(data, records, *fixed, np.zeros(0, np.int32), scratch, np.empty((2, len(records)), np.uint8))
        count_traits(data, records, genome, lookups, plan, traits)
    return tallies, traits
