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
from destruct.runtime.stored import Stored

SLOP = 20  # by which a site may be misplaced, beyond its own intervals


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
    index = JunctionIndex(
        [junction_of(reference.genome, found.junctions.get(i)) for i in range(len(found.junctions.rows))], SLOP
    )
    own = distinct_support(join_rows([part.load() for part in realigned], SUPPORT), samples, find_duplicates)
    # The sites as given are numbered first, and the discovered junctions after them.
    starts = np.concatenate((group_starts(own["candidate"], len(sites))[:-1], len(own) + found.support_starts))
    support, size = join_rows([own, found.support], SUPPORT), np.diff(starts)
    chosen = np.zeros(len(sites), np.int64)
    for number, site in enumerate(sites):
        matches = [
            each
            for each in index.matches(site)
            if found.junctions.rows["far"][each] or site.kind in ("single", "insertion")
        ]
        chosen[number] = max([*(len(sites) + each for each in matches), number], key=size.__getitem__)
        if not size[chosen[number]]:
            chosen[number] = number
    junctions = tabulate(
        [given.get(i) if i < len(sites) else found.junctions.get(i - len(sites)) for i in chosen.tolist()]
    )
    support = take_rows(support, ranges(starts[chosen], starts[chosen + 1]))
    support["candidate"] = np.repeat(np.arange(len(sites)), size[chosen])
    return Resolved(junctions, support, np.zeros(0, ALTERNATIVE), found.explained)
