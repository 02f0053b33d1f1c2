"""The odds that a junction is somatic, rather than germline or faintly present in both samples."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Floats

_FRACTIONS = (np.arange(100) + 0.5) / 100
_LOGS = np.column_stack((np.log(_FRACTIONS), np.log1p(-_FRACTIONS)))  # times (variant, reference): a log-likelihood
_GERMLINE_PRIOR = 5.0  # relative to somatic
# Priors that a junction is at one low fraction in both samples, as are germline events that reads show poorly. That
# for unique sequence is learnt; at its most, a clean normal still vouches for a few per cent in the tumour.
LEAST_SHARED_PRIOR, MOST_SHARED_PRIOR, _SHARED_PRIOR_IN_REPEAT = 0.02, 0.3, 4.0
_ASSUMED_SOMATIC = 5  # junctions' worth of belief in the most, which holds until a tumour shows otherwise
_ROUNDS = 10
_FIRMNESS, _FIRMNESS_IN_REPEAT = 40, 10  # of a germline junction's expected fraction, as a number of fragments
_STRAY = 5e-4  # share of a clean normal's fragments that seem to be variant
_MOST_LOG_RATIO = 200.0


class Odds(NamedTuple):
    """The likelihood of the normal's counts under each alternative, over that for a somatic junction."""

    germline: float
    shared: float
    repetitive: float  # from 0 for unique sequence to 1 for a junction wholly in a repeat

    def against(self, shared_prior: float) -> tuple[float, float]:
        """The posterior odds of germline and of shared, to somatic."""
        prior = shared_prior * (_SHARED_PRIOR_IN_REPEAT / shared_prior) ** self.repetitive
        return _GERMLINE_PRIOR * self.germline, prior * self.shared

    def score(self, shared_prior: float = LEAST_SHARED_PRIOR) -> float:
        return round(min(max(-10 * math.log10(sum(self.against(shared_prior))), 0.0), 99.0), 1)


NOT_IN_TUMOUR = Odds(math.exp(_MOST_LOG_RATIO), 0.0, 0.0)


@lru_cache(maxsize=1 << 16)
def somatic_odds(
    tumour: tuple[int, int], normal: tuple[int, int], contamination: float, heterozygous: float, repetitive: float
) -> Odds:
    """From each sample's (variant, reference) counts. One germline copy would show the fraction `heterozygous`."""
    tumour_fraction = _normalised(_LOGS @ (tumour[0] - 0.5, tumour[1]))
    diluted, counted = _diluted_logs(contamination) @ normal, _LOGS @ normal
    somatic = _log_sum(diluted + tumour_fraction) - math.log(len(diluted))
    germline, shared = (
        math.exp(min(max(_log_sum(counted + fraction) - somatic, -_MOST_LOG_RATIO), _MOST_LOG_RATIO))
        for fraction in (_germline_fraction(heterozygous, repetitive), tumour_fraction)
    )
    return Odds(germline, shared, repetitive)


def learn_shared_prior(junctions: Sequence[Odds]) -> float:
    """The study's own ratio of shared to somatic junctions in unique sequence, by expectation-maximisation.

    Where a library's artefacts or the patient's paralogues put many faint junctions in both samples, a few of them
    will miss the normal by chance.
    """
    unique, prior = [each for each in junctions if not each.repetitive], MOST_SHARED_PRIOR
    for _ in range(_ROUNDS):
        germline, shared = np.array([each.against(prior) for each in unique]).reshape(-1, 2).T
        somatic = 1 / (1 + germline + shared)
        # A plain germline junction has one fraction in both samples too, and must not count as faint.
        faint = (shared * somatic)[germline < shared * LEAST_SHARED_PRIOR / prior].sum()
        ratio = (faint + MOST_SHARED_PRIOR * _ASSUMED_SOMATIC) / (somatic.sum() + _ASSUMED_SOMATIC)
        prior = min(max(round(float(ratio), 3), LEAST_SHARED_PRIOR), MOST_SHARED_PRIOR)
    return prior


@cache
def _diluted_logs(contamination: float) -> Floats:
    """A normal is clean, or has up to 3 x `contamination` of the tumour's fraction, since tumours are seldom pure."""
    dilutions = np.append(np.zeros(6), np.minimum((np.arange(9) + 0.5) / 3 * contamination, 1))
    fractions = _STRAY + dilutions[:, None] * _FRACTIONS * (1 - _STRAY)
    return np.stack((np.log(fractions), np.log1p(-fractions)), axis=-1)


@lru_cache(maxsize=4096)
def _germline_fraction(heterozygous: float, repetitive: float) -> Floats:
    firmness = _FIRMNESS * (_FIRMNESS_IN_REPEAT / _FIRMNESS) ** repetitive
    shapes = (firmness * heterozygous, firmness * (1 - heterozygous)), (firmness / 2, 0)
    one_copy, both_copies = (_normalised(_LOGS @ shape) for shape in shapes)
    return np.logaddexp(one_copy + math.log(0.7), both_copies + math.log(0.3))


def _log_sum(logs: Floats) -> float:
    largest = float(logs.max())
    return largest + math.log(np.exp(logs - largest).sum())


def _normalised(logs: Floats) -> Floats:
    return logs - _log_sum(logs)
