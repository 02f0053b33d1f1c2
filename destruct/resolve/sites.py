"""The support for junctions that the user names, whether or not the reads would have found them."""

from collections.abc import Sequence

import numpy as np

from destruct.formats.fasta.reference import Reference
from destruct.model.arrays import Rows, group_starts, join_rows, ranges, take_rows
from destruct.model.junction import Junction
from destruct.resolve.candidates import Candidates, tabulate
from destruct.resolve.choose import Resolved, Samples, distinct_support
from destruct.resolve.describe import junction_of
from destruct.resolve.matching import JunctionIndex
from destruct.resolve.placement import ALTERNATIVE
from destruct.resolve.support import SUPPORT
from destruct.rules import Number, RuleTable, from_setting
from destruct.runtime.stored import Stored
from destruct.settings.scan import ScanSettings

RULES = RuleTable("genotype")

UNUSABLE_RECORD = RULES.add(
    "UnusableRecord", "drop", "sites", "Its record gives no junction on this reference; `untyped.tsv` has the reason"
)


@RULES.rule(
    "SiteTooShort",
    "drop",
    "sites",
    "It is so short that the reads which show it are not gathered as evidence; it is listed in `untyped.tsv`",
    least=from_setting(ScanSettings, "min_gap", "bases", "Shorter events are left to callers of indels"),
)
def SITE_TOO_SHORT(size: int | None, least: int) -> bool:
    return size is not None and size < least


@RULES.rule(
    "ShortSite",
    "model",
    "sites",
    "It may be under `min_size`, so it is counted in a second pass, which takes every gathered gap for a junction",
    margin=Number(10, "bases", "By which another caller may overstate a size"),
)
def SHORT_SITE(size: int | None, min_size: int) -> bool:
    return size is not None and size < min_size + SHORT_SITE.margin


@RULES.rule(
    "RefinedSite",
    "model",
    "sites",
    "A junction that the reads lead to stands in for a site if it has its ends, about its size, and more fragments",
    slop=Number(20, "bases", "By which a site may be misplaced beyond its own intervals, or differ in size"),
    size_ratio=Number(0.7, "of the larger size", "Below this they are two alleles, as benchmarks of callers take it"),
)
def REFINED_SITE(site: Junction, found: Junction) -> bool:
    """For junctions whose ends match."""
    if found.second is None:
        return site.kind in ("single", "insertion")
    sizes = [each.size for each in (site, found) if each.size and each.precise and each.inserted_end is None]
    if len(sizes) < 2:
        return True
    return bool(max(sizes) - min(sizes) <= REFINED_SITE.slop or min(sizes) >= REFINED_SITE.size_ratio * max(sizes))


def at_sites(
    sites: Sequence[Junction],
    as_given: Stored[Candidates],
    realigned: Sequence[Stored[Rows]],
    discovered: Stored[Resolved],
    reference: Reference,
    samples: Samples,
    find_duplicates: bool,
) -> Resolved:
    """One junction for each site, in order. A site is often a few bases off, or lacks its inserted sequence; so if the
    reads themselves lead to a matching junction with more support, that one stands in for it.
    """
    found, given = discovered.load(), as_given.load()
    described = [junction_of(reference.genome, found.junctions.get(i)) for i in range(len(found.junctions.rows))]
    index = JunctionIndex(described, REFINED_SITE.slop)
    own = distinct_support(join_rows([part.load() for part in realigned], SUPPORT), samples, find_duplicates)
    # The sites as given are numbered first, and the discovered junctions after them.
    starts = np.concatenate((group_starts(own["candidate"], len(sites))[:-1], len(own) + found.support_starts))
    support, size = join_rows([own, found.support], SUPPORT), np.diff(starts)
    chosen = np.zeros(len(sites), np.int64)
    for number, site in enumerate(sites):
        matches = [each for each in index.matches(site) if REFINED_SITE(site, described[each])]
        chosen[number] = max([*(len(sites) + each for each in matches), number], key=size.__getitem__)
        if not size[chosen[number]]:
            chosen[number] = number
    junctions = tabulate(
        [given.get(i) if i < len(sites) else found.junctions.get(i - len(sites)) for i in chosen.tolist()]
    )
    support = take_rows(support, ranges(starts[chosen], starts[chosen + 1]))
    support["candidate"] = np.repeat(np.arange(len(sites)), size[chosen])
    repeats = found.repeats.for_junctions(np.maximum(chosen - len(sites), -1))
    return Resolved(junctions, support, np.zeros(0, ALTERNATIVE), found.explained, repeats=repeats)
