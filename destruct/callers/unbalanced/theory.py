"""The degree of a subread in sequence without repeats (Wijaya et al. 2014, sections 3.5 and 3.6).

Subreads start at each position at a Poisson rate: the paper's binomial, for a long genome. One that starts `s` bases
from ours is `2 s` edits away, plus one for each mismatch in the overlap. Given the number of errors in ours, its
neighbours are therefore a thinned Poisson count, and the degree is a mixture of those, plus one for itself.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from destruct.model.arrays import Floats, Ints

_TRIAL_ERROR_RATES = (0.002, 0.02)
_ERROR_RATE_RANGE = (1e-5, 0.25)
_LEAST_RATE = 1e-4


@dataclass(frozen=True)
class DegreeModel:
    rate: float  # subreads that start at each position: the paper's c / l
    error_rate: float
    length: int
    distance: int

    def error_shares(self) -> Floats:
        """p_k: the share of subreads with k errors, from 0 to `length`."""
        return _binomial(np.arange(self.length + 1), self.length, self.error_rate)

    def mean_neighbours(self, distance: int | None = None) -> Floats:
        """For a subread with k errors, the mean number of others within the distance."""
        distance = self.distance if distance is None else distance
        errors = np.arange(self.length + 1)
        reach = np.zeros(len(errors))
        for slide in range(distance // 2 + 1):
            overlap, spare = self.length - slide, distance - 2 * slide
            # Where ours is wrong the other agrees only by making the same error; elsewhere, by making none.
            at_errors = np.arange(spare + 1)[:, None]
            inside = np.arange(overlap + 1)
            elsewhere = _binomial(at_errors, overlap - inside, self.error_rate).cumsum(axis=0)[::-1]
            near = (_binomial(at_errors, inside, 1 - self.error_rate / 3) * elsewhere).sum(axis=0)
            ways = special.comb(overlap, inside) * special.comb(slide, errors[:, None] - inside)
            reach += (2 if slide else 1) * (ways @ near) / special.comb(self.length, errors)
        return self.rate * reach

    def mean_degree(self) -> float:
        return 1 + float(self.error_shares() @ self.mean_neighbours())

    def degree_share(self, degree: int) -> float:
        return float(self.error_shares() @ _poisson(degree - 1, self.mean_neighbours()))

    def true_rate(self, min_degree: int) -> float:
        """T_m (equation 9): the share of subreads that meet C1."""
        return float(self.error_shares() @ self._solid(min_degree))

    def false_rate(self, min_degree: int) -> float:
        """F_m (equation 8), which weighs each number of errors by p_k twice, as the paper's own figures do."""
        return float(self.error_shares() @ self._alone(min_degree))

    def alone_rate(self, min_degree: int) -> float:
        """What F_m estimates: the share that meet C1 yet have no neighbour in a second sample like this one."""
        return float(self._alone(min_degree).sum())

    def _solid(self, min_degree: int) -> Floats:
        means = self.mean_neighbours()
        return special.pdtrc(min_degree - 2, means) if min_degree > 1 else np.ones(len(means))

    def _alone(self, min_degree: int) -> Floats:
        return self.error_shares() * np.exp(-self.mean_neighbours()) * self._solid(min_degree)


def fit_model(copies: Ints, degree: Ints, length: int, distance: int, outliers: float) -> DegreeModel:
    """The likeliest rate and error rate, given how many identical copies, and what degree, some subreads have.

    Repeats and artefacts fall to a heavy-tailed share of `outliers`, and so do not pull the fit.
    """
    (same, similar), weight = np.unique([copies - 1, degree - copies], axis=1, return_counts=True)
    stray = outliers / ((same + 1.0) * (same + 2) * (similar + 1) * (similar + 2))

    def model(logs: Floats) -> DegreeModel:
        return DegreeModel(float(np.exp(logs[0])), float(np.exp(logs[1])), length, distance)

    def cost(logs: Floats) -> float:
        trial = model(logs)
        identical = trial.mean_neighbours(0)
        others = np.maximum(trial.mean_neighbours() - identical, 0)
        chance = (_poisson(same[:, None], identical) * _poisson(similar[:, None], others)) @ trial.error_shares()
        return -float(weight @ np.log((1 - outliers) * chance + stray))

    rates = np.maximum(np.quantile(degree - 1, [0.25, 0.5, 0.75]), 0.1) / neighbourhood_width(distance)
    start = min((np.log([rate, error_rate]) for rate in rates for error_rate in _TRIAL_ERROR_RATES), key=cost)
    bounds = np.log([(_LEAST_RATE, degree.max()), _ERROR_RATE_RANGE])
    return model(optimize.minimize(cost, start, method="L-BFGS-B", bounds=bounds).x)


def neighbourhood_width(distance: int) -> int:
    """The number of positions at which an error-free neighbour can start."""
    return 2 * (distance // 2) + 1


def _binomial(successes: ArrayLike, trials: ArrayLike, chance: float) -> Floats:
    failures = np.maximum(np.subtract(trials, successes), 0)
    return special.comb(trials, successes) * np.power(chance, successes) * np.power(1 - chance, failures)


def _poisson(count: ArrayLike, mean: Floats) -> Floats:
    return np.exp(special.xlogy(count, mean) - mean - special.gammaln(np.add(count, 1)))
