"""Each sample's fragments for the two alleles of each junction."""

import logging
from typing import NamedTuple

import numpy as np

from destruct.formats.fasta.reference import Reference
from destruct.model.arrays import Bools, Floats, Ints, Rows, group_starts, join_rows, take_rows
from destruct.model.depth import Depth
from destruct.model.sorting import is_among
from destruct.resolve.choose import Resolved, distinct_support
from destruct.resolve.stage import Evidence
from destruct.resolve.support import SUPPORT
from destruct.rules import Account
from destruct.runtime.run import Run, Stored
from destruct.scan.rules import DEEP_END, OFF_TARGET_END, SAME_MOLECULE, UNINFORMATIVE, VARIANT_FRAGMENT
from destruct.scan.stage import Scan
from destruct.score.quality import usual_depth
from destruct.score.recount import recount
from destruct.settings.core import CallSettings

log = logging.getLogger(__name__)

_ENDS_PER_UNIT, _LEAST_UNITS = (32, 256), 8  # few ends are cut up too, so that threads can share them


class Counted(NamedTuple):
    variant: Floats  # [junction, sample, spanning or split]
    reference: Floats  # likewise: means over the junction's ends, or the captured end's
    support: Rows  # of SUPPORT
    starts: Ints
    at_ends: Floats  # reference fragments: [junction, near or far, sample, spanning or split]
    ends: Ints  # [junction, near or far]: oriented coordinates

    def by_end(self, junction: int, sample: int, first: int) -> tuple[tuple[int, int], ...]:
        """Split and spanning reference fragments at each end, beginning with that at the oriented place `first`."""
        near, far = self.ends[junction].tolist()
        order = (0,) if not far else (0, 1) if abs(first - near) <= abs(first - far) else (1, 0)
        counts = self.at_ends[junction, :, sample].tolist()
        return tuple((round(counts[end][1]), round(counts[end][0])) for end in order)

    def support_of(self, junction: int) -> Rows:
        return self.support[self.starts[junction] : self.starts[junction + 1]]


def count_alleles(
    run: Run,
    scan: Scan,
    evidence: Evidence,
    resolved: Stored[Resolved],
    wanted: Ints,
    reference: Reference,
    settings: CallSettings,
) -> Counted:
    """Only the `wanted` junctions are given reference counts."""
    chosen = resolved.load()
    rows, support, samples = chosen.junctions.rows, chosen.support, len(scan.inputs)
    oriented = np.column_stack((rows["near"], rows["far"]))
    places = np.abs(oriented).ravel()
    ends = np.column_stack((2 * wanted, 2 * wanted + 1)).ravel()
    ends = ends[np.argsort(places[ends], kind="stable")]
    ends = ends[places[ends] > 0]
    step = int(np.clip(-(-len(ends) // _LEAST_UNITS), *_ENDS_PER_UNIT))
    shares = [ends[first : first + step] for first in range(0, len(ends), step)]
    jobs = [
        (share, resolved, scanned, reference, evidence.model, settings) for scanned in scan.inputs for share in shares
    ]
    at_ends, found, subsampled, reads = np.zeros((2 * len(rows), samples, 2)), [], 0, np.zeros(5, np.int64)
    for number, stored in enumerate(run.map(recount, jobs)):
        sample, share = divmod(number, len(shares))
        at_ends[shares[share], sample], more, thinned, voters = stored.load()
        found.append(more)
        subsampled, reads = subsampled + thinned, reads + voters
    asked, *removed, left = reads.tolist()
    names = UNINFORMATIVE.name, SAME_MOLECULE.name, VARIANT_FRAGMENT.name
    run.record_account(Account("count", "reads", asked, dict(zip(names, removed, strict=True)), left))
    if subsampled:
        log.warning(
            "%s break-ends lie in pile-ups; their reference counts are scaled up from a subsample", f"{subsampled:,}"
        )
    by_end = at_ends.reshape(len(rows), 2, samples, 2)
    usable = np.repeat((oriented != 0)[:, :, None], samples, axis=2)
    for sample, scanned in enumerate(scan.inputs):
        reach = int(scanned.plan.library_longest.max())
        usable[:, :, sample] &= ~off_target(oriented, by_end[:, :, sample].sum(axis=2), scanned.depth, reach)
    dropped = samples * np.count_nonzero(oriented) - usable.sum()
    run.count_rules("count", {DEEP_END.name: subsampled, OFF_TARGET_END.name: int(dropped)})
    reference_counts = (by_end * usable[..., None]).sum(axis=1) / usable.sum(axis=1)[..., None]

    support = join_rows([support, _unknown(join_rows(found, SUPPORT), support)], SUPPORT)
    support = distinct_support(support, evidence.samples, settings.scan.find_duplicates)
    cell = (support["candidate"] * samples + evidence.samples.library_sample[support["library"]]) * 2 + support["split"]
    variant = np.bincount(cell, support["weight"], 2 * samples * len(rows)).reshape(len(rows), samples, 2)
    starts = group_starts(support["candidate"], len(rows))
    return Counted(variant.astype(np.float64), reference_counts, support, starts, by_end, oriented)


def off_target(ends: Ints, fragments: Floats, depth: Depth, reach: int) -> Bools:
    """Which ends were not captured. `ends`, their reference `fragments` and the result are [junction, near or far].

    A bait at either end captures a variant fragment, but a reference fragment needs one at its own. In a whole genome
    an end may lack reference fragments too, but then the side that it keeps is covered all along.
    """
    shortfall = fragments[:, ::-1] - fragments
    found = shortfall > OFF_TARGET_END.deviations * np.sqrt(fragments.sum(axis=1, keepdims=True))
    found &= (ends != 0).all(axis=1, keepdims=True)
    if found.any():
        kept_side = depth.around(np.abs(ends[found] - 2 * reach), reach)
        found[found] = kept_side < OFF_TARGET_END.depth_share * usual_depth(depth)
    return found


def _unknown(found: Rows, support: Rows) -> Rows:
    """A read may be found again as the normal-looking mate of a fragment that is counted already."""

    def keys(rows: Rows) -> np.ndarray:
        return rows["name"] + rows["candidate"].astype(np.uint64)

    return take_rows(found, ~is_among(keys(found), np.sort(keys(support))))
