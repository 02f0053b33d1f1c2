"""Whether a junction's fragments come from where they were aligned, or from nowhere in the reference.

Sequence that the reference lacks, be it the patient's or a mouse's, settles on its nearest relative. There it matches
only a short island, or matches worse than the library's errors allow. Fragments from the place itself reach far into
the flank, and out there they match as well as any read does, even if the bases next to the break are mutated.
"""

from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Bools, Floats, Ints, Rows
from destruct.model.library import LENGTH_ROWS, LENGTH_STEP, LibraryTables
from destruct.model.scoring import MATCH_SCORE, MISMATCH_COST
from destruct.resolve.candidates import both_ends
from destruct.rules import Number, RuleTable

RULES = RuleTable("score")
ANCHORS = RULES.add(
    "Anchors",
    "model",
    "junctions",
    "An end is the fragments' origin if enough of them have a read there that reaches far and matches well",
    reach=Number(100, "bases", "From the break; the islands that a relative matches are mostly shorter"),
    usual=Number(0.25, "of the library's reads", "A sound read has at most one mismatch more than these have"),
    own=Number(
        ((0.75, 0.75), (0.4, 0.15), (0.1, 0.1)),
        "sound reads, and how often",
        "At a true end: mostly; among the patient's variants; in a mutated flank or before another junction",
    ),
    foreign=Number(
        ((0.002, 0.7), (0.08, 0.2), (0.25, 0.1)),
        "sound reads, and how often",
        "At a far, a nearer and a close relative",
    ),
    prior=Number((0.01, 0.1), "probability", "Of a foreign origin, at first: for a clean join; with new sequence"),
    weight=Number(10, "junctions", "Of that belief, against the run's own share"),
    new_sequence=Number(10, "bases", "A scar is shorter"),
    template=Number(300, "bases", "Within this, a further junction cuts short most of an end's fragments"),
    partner_prior=Number((0.02, 0.1), "probability", "That one distant end alone is a relative, in the same classes"),
)

_ROUNDS = 10


class Origins(NamedTuple):
    foreign: Floats  # by junction: the probability that no end is the fragments' origin
    relative: Floats  # [near or far, junction]: that this end is not, if the other is


class _Side(NamedTuple):
    """One end of each junction."""

    fragments: Ints
    reaching: Ints  # those with a read that reaches far into the flank, and is not clipped there
    anchors: Ints  # those in which it also matches well
    able: Floats | float  # the share of fragments that are long enough to reach


def weigh_origins(rows: Rows, support: Rows, model: LibraryTables, believed: Bools, balanced: Bools) -> Origins:
    """The share of foreign junctions is learnt from those that are `believed` to be no noise.

    A junction that is `balanced` by its reciprocal is not foreign, though the other may cut its fragments short.
    """
    sides = [_anchors(rows, support, model, side) for side in (0, 1)]
    ratios = np.stack([_log_ratio(side) for side in sides]) * ~balanced
    ratios[1, rows["far"] == 0] = 0
    group = (rows["inserted"] >= ANCHORS.new_sequence).astype(np.int64)
    prior = assumed = np.array(ANCHORS.prior)
    for _ in range(_ROUNDS):
        foreign = _posterior(prior[group], ratios.sum(axis=0))
        found, total = (np.bincount(group[believed], each, 2) for each in (foreign[believed], None))
        prior = (found + ANCHORS.weight * assumed) / (total + ANCHORS.weight)
    # An end may be short because it is a template, from which another junction leads on. Then the bases must tell.
    by_bases = np.stack([_log_ratio(side._replace(fragments=side.reaching, able=1.0)) for side in sides]) * ~balanced
    ends = both_ends(rows)
    onward = np.sort(ends[:, believed & (rows["far"] != 0)].ravel())
    ratios = np.where(onward.searchsorted(ANCHORS.template - ends) > onward.searchsorted(-ends), by_bases, ratios)
    return Origins(foreign, _posterior(np.array(ANCHORS.partner_prior)[group], ratios))


def _posterior(prior: Floats, log_ratio: Floats) -> Floats:
    return 1 / (1 + (1 - prior) / prior * np.exp(-np.clip(log_ratio, -50, 50)))


def _anchors(rows: Rows, support: Rows, model: LibraryTables, side: int) -> _Side:
    junction, begin, end = support["candidate"], support["begin"][:, side], support["end"][:, side]
    is_aligned, inserted = support["score"] > 0, rows["inserted"][junction]
    if side:
        touches = (is_aligned & (support["end"] > inserted[:, None])).any(axis=1)
        reach, clipped = end - inserted, support["outer"][:, 1] - end
    else:
        touches = (is_aligned & (support["begin"] < 0)).any(axis=1)
        reach, clipped = -begin, begin - support["outer"][:, 0]
    length = np.minimum(end - begin + np.maximum(clipped, 0), support["length"][:, side])
    mismatches = np.round((length * MATCH_SCORE - support["score"][:, side]) / (MATCH_SCORE + MISMATCH_COST))
    allowed = (model.score_log_tail >= np.log(ANCHORS.usual)).sum(axis=2)  # one more than most reads have
    sound = mismatches <= allowed[support["library"], np.clip(length // LENGTH_STEP, 0, LENGTH_ROWS - 1)]
    far = touches & is_aligned[:, side] & (reach >= ANCHORS.reach)
    is_whole = clipped < ANCHORS.new_sequence
    could = np.maximum(1 - ANCHORS.reach / model.rows["mean"][support["library"]], 0) * (support["length"] > 0).all(
        axis=1
    )
    fragments, reaching, anchors = (
        np.bincount(junction[each], minlength=len(rows)) for each in (touches, far & (sound | is_whole), far & sound)
    )
    return _Side(
        fragments, reaching, anchors, np.bincount(junction, could * touches, len(rows)) / np.maximum(fragments, 1)
    )


def _log_ratio(side: _Side) -> Floats:
    """Of the likelihood at a relative, to that at the origin."""
    fragments, _, anchors, able = side

    def log_likelihood(mixture: tuple[tuple[float, float], ...]) -> Floats:
        shares = [(np.clip(share * able, 1e-9, None), np.log(weight)) for share, weight in mixture]
        return np.logaddexp.reduce([w + anchors * np.log(p) + (fragments - anchors) * np.log1p(-p) for p, w in shares])

    return log_likelihood(ANCHORS.foreign) - log_likelihood(ANCHORS.own)
