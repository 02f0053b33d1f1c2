"""Noise that recurs because some sequence breeds it, measured from how many junctions have 1, 2, 3... fragments.

Within a class, such noise gives N k^-a p^k junctions with k fragments. Real junctions spread far more evenly over
k. Both are fitted together by maximum likelihood, and the noise is believed only if the fit plainly needs it.
"""

import numpy as np

from destruct.model.arrays import Floats, Ints
from destruct.score.context_rules import HOT_SPOTS

LARGEST = HOT_SPOTS.largest
SIZES = 4 * LARGEST  # to which the fit is carried on

_SIZES = np.arange(1, SIZES + 1)
_NOISE_SHAPES = np.array([_SIZES**-a * p ** (_SIZES - 1.0) for a in HOT_SPOTS.powers for p in HOT_SPOTS.recurrences])
_REAL_SHAPES = np.array([p ** (_SIZES[:LARGEST] - 1.0) for p in HOT_SPOTS.real])
_ROUNDS = 25


def expected_at_least(sizes: Ints, lone: float | None) -> Floats:
    """How many noise junctions have at least k fragments, by k from 0; all zero if none need explaining.

    `sizes` are those of the class's junctions. `lone` is its number of single fragments. That is not known for
    junctions in repeats, where faint ones are suspect: there, only a wholly even spread is taken for real.
    """
    counts = np.bincount(sizes[sizes <= LARGEST], minlength=LARGEST + 1)[1:].astype(np.float64)
    expected = np.zeros(len(_SIZES) + 1)
    if counts[1:].sum() < HOT_SPOTS.least:
        return expected
    counts[0] = lone or 0
    first = 0 if lone is not None else 1
    # The first shape is noise that never recurs, which the others must beat.
    shapes = np.vstack((_SIZES == 1, _NOISE_SHAPES))
    scale, log_likelihood = _fit(counts[first:], shapes[:, first:LARGEST], _REAL_SHAPES[-first:, first:])
    noise, real = np.unravel_index(log_likelihood.argmax(), log_likelihood.shape)
    if log_likelihood[noise, real] - log_likelihood[0].max() >= HOT_SPOTS.evidence:
        expected[1:] = (scale[noise, real] * shapes[noise])[::-1].cumsum()[::-1]
    return expected


def _fit(counts: Floats, noise: Floats, real: Floats) -> tuple[Floats, Floats]:
    """For each pair of shapes, the noise's scale and the Poisson log-likelihood, by expectation-maximisation."""
    noise, real = noise[:, None, :], real[None, :, :]
    noise_total, real_total = np.maximum(noise.sum(axis=2), 1e-300), real.sum(axis=2)
    from_noise = np.where(noise_total > 1e-300, counts.sum() / 2, 0) + np.zeros_like(real_total)
    for _ in range(_ROUNDS):
        ours = (from_noise / noise_total)[..., None] * noise
        mean = ours + ((counts.sum() - from_noise) / real_total)[..., None] * real + 1e-300
        from_noise = np.minimum((counts * ours / mean).sum(axis=2), counts.sum())
    return from_noise / noise_total, (counts * np.log(mean) - mean).sum(axis=2)
