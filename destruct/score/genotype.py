"""Genotype likelihoods, and the odds that a junction is somatic."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np

from destruct.model.arrays import Floats
from destruct.model.junction import Junction

_ERROR = 0.01  # of a fragment's allele
_HOMOZYGOUS_ERROR = 0.05  # where there is no reference allele, reads of its paralogues may still be found
_MAPPING_BIAS = 0.9  # variant fragments that are recognised, for each reference one
_DEPTH_BIAS = 0.07  # relative error of a depth ratio, however long the event
_MOST_FROM_DEPTH = 25.0  # Phred; a duplication-like junction need not be a plain tandem copy

_FRACTIONS = (np.arange(100) + 0.5) / 100
_GERMLINE_PRIOR = 5.0  # relative to somatic
# Priors that a junction is at one low fraction in both samples, as are germline events that reads show poorly.
_SHARED_PRIOR, _SHARED_PRIOR_IN_REPEAT = 0.02, 4.0
_FIRMNESS, _FIRMNESS_IN_REPEAT = 40, 10  # of a germline junction's expected fraction, as a number of fragments
_STRAY = 5e-4  # share of a clean normal's fragments that seem to be variant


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


@cache
def somatic_score(
    tumour: tuple[int, int], normal: tuple[int, int], contamination: float, heterozygous: float, repetitive: float
) -> float:
    """Phred odds that the normal's (variant, reference) counts are those of a somatic junction, given the tumour's.

    `heterozygous` is the fraction that one germline copy would show. `repetitive` runs from 0 for unique
    sequence to 1 for a junction wholly in a repeat.
    """
    tumour_fraction = _normalised(_LOGS @ (tumour[0] - 0.5, tumour[1]))
    diluted = _diluted_logs(contamination) @ normal
    somatic = _log_sum(diluted + tumour_fraction) - math.log(len(diluted))

    counted = _LOGS @ normal
    germline = _log_sum(counted + _germline_prior(heterozygous, repetitive))
    shared = _log_sum(counted + tumour_fraction) + math.log(
        _SHARED_PRIOR * (_SHARED_PRIOR_IN_REPEAT / _SHARED_PRIOR) ** repetitive
    )
    log_odds = somatic - np.logaddexp(germline + math.log(_GERMLINE_PRIOR), shared)
    return round(min(max(10 / math.log(10) * float(log_odds), 0.0), 99.0), 1)


def _logs(fractions: Floats) -> Floats:
    """Its product with (variant, reference) counts is their binomial log-likelihood at each fraction."""
    return np.stack((np.log(fractions), np.log1p(-fractions)), axis=-1)


_LOGS = _logs(_FRACTIONS)


@cache
def _diluted_logs(contamination: float) -> Floats:
    """A normal is clean, or has up to 3 x `contamination` of the tumour's fraction, since tumours are seldom pure."""
    dilutions = np.append(np.zeros(6), np.minimum((np.arange(9) + 0.5) / 3 * contamination, 1))
    return _logs(_STRAY + dilutions[:, None] * _FRACTIONS * (1 - _STRAY))


@lru_cache(maxsize=4096)
def _germline_prior(heterozygous: float, repetitive: float) -> Floats:
    firmness = _FIRMNESS * (_FIRMNESS_IN_REPEAT / _FIRMNESS) ** repetitive
    shapes = (firmness * heterozygous, firmness * (1 - heterozygous)), (firmness / 2, 0)
    one_copy, both_copies = (_normalised(_LOGS @ shape) for shape in shapes)
    return np.logaddexp(one_copy + math.log(0.7), both_copies + math.log(0.3))


def _log_sum(logs: Floats) -> float:
    largest = float(logs.max())
    return largest + math.log(np.exp(logs - largest).sum())


def _normalised(logs: Floats) -> Floats:
    return logs - _log_sum(logs)
