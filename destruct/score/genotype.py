"""Genotype likelihoods."""

import math
from collections.abc import Sequence

from destruct.model.junction import Junction

_ERROR = 0.01  # of a fragment's allele
_HOMOZYGOUS_ERROR = 0.05  # where there is no reference allele, reads of its paralogues may still be found
_MAPPING_BIAS = 0.9  # variant fragments that are recognised, for each reference one
_DEPTH_BIAS = 0.07  # relative error of a depth ratio, however long the event
_MOST_FROM_DEPTH = 25.0  # Phred; a duplication-like junction need not be a plain tandem copy


def expected_fractions(junction: Junction, read_length: float, fragment_length: float, pairs_tell: bool) -> list[float]:
    """The share of fragments that are variant, with none, one and both of two copies changed."""
    reach = fragment_length if pairs_tell else read_length
    inserted = len(junction.inserted) if junction.inserted_end is None else reach
    # Inserted sequence has a break at each end. A duplicated copy keeps the reference's ends beside its own.
    variant = _MAPPING_BIAS * (1 + (min(inserted / reach, 1) if junction.second else 0))
    kept = min((junction.size or 0) / reach, 1) if junction.kind == "duplication" else 0
    one, both = (copies * variant / (copies * (variant + kept) + 2 - copies) for copies in (1, 2))
    return [_ERROR, one, min(both, 1 - _HOMOZYGOUS_ERROR)]


def phred_likelihoods(
    variant: int, reference: int, fractions: Sequence[float], depth_terms: Sequence[float] = (0, 0, 0)
) -> tuple[int, int, int]:
    costs = [
        extra - 10 * (variant * math.log10(fraction) + reference * math.log10(1 - fraction))
        for fraction, extra in zip(fractions, depth_terms, strict=True)
    ]
    none, one, both = (round(cost - min(costs)) for cost in costs)
    return none, one, both


def duplication_depth_terms(ratio: float, fragments: float) -> list[float]:
    """Phred costs of a depth ratio for each genotype; `fragments` would lie in the stretch were it not duplicated."""
    costs = []
    for expected in (1, 1.5, 2):
        variance = expected**2 * (_DEPTH_BIAS**2 + 1 / max(fragments, 1))
        costs.append(5 / math.log(10) * (ratio - expected) ** 2 / variance)
    return [min(cost - min(costs), _MOST_FROM_DEPTH) for cost in costs]
