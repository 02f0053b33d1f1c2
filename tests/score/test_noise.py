"""The fit of noise and calls together, on drawn counts."""

import numpy as np
import pytest

from destruct.score.noise import Observed, SampleShape, fit_noise
from destruct.score.tally import DELETION, DISTANT, DUPLICATION, INVERSION, add_to, classify, empty_tally
from destruct.settings.score import ScoreSettings

SETTINGS = ScoreSettings()


def junctions(count, kind, split=0, spanning=0, distance=600, depth=60, **fields):
    usual = {"homology": 0, "precise": np.any(split), "in_repeat": False, "in_tandem": False}
    usual["has_reciprocal"] = False
    counts = {"split": split, "spanning": spanning, "depth": depth, "nearby": 0, "leaving": 0}
    columns = {"kind": kind, "distance": distance * (kind != DISTANT), **usual, **fields}
    return Observed(
        **{name: np.broadcast_to(value, count) for name, value in columns.items()},
        **{name: np.broadcast_to(value, (1, count)).astype(float) for name, value in counts.items()},
    )


def qualities(*groups, lone=(), genome=10**8):
    """`lone` lists fragments as (count, kind, whether split)."""
    tally = empty_tally(1)
    for count, kind, split in lone:
        distance = np.linspace(300, 1000, 50).astype(int) * (kind != DISTANT)
        zeros = np.zeros(50, int)
        add_to(tally, zeros, zeros + kind, distance, zeros + split, zeros, np.full(50, count / 50))
    observed = Observed(*(np.concatenate(columns, axis=-1) for columns in zip(*groups, strict=True)))
    return fit_noise(observed, tally, [SampleShape(60.0 * genome, 400, 50, 150)], SETTINGS).quality(np.inf)


@pytest.mark.rule("NoiseModel")
def test_noise_that_all_clusters_does_not_hide_itself():
    sizes = np.random.default_rng(0).poisson(20, 300)
    crowd, true = junctions(300, INVERSION, spanning=sizes), junctions(1, DELETION, 10, 10)
    quality = qualities(crowd, true, genome=90_000)
    assert (quality[:-1] >= SETTINGS.min_quality).sum() <= 3 and quality[-1] > 50
    assert qualities(junctions(1, INVERSION, spanning=20), true, genome=90_000)[0] >= SETTINGS.min_quality


def test_many_true_junctions_are_not_each_others_noise():
    sizes = np.random.default_rng(0).poisson(12, (2, 300)) + 2
    assert qualities(junctions(300, DELETION, *sizes), genome=400_000).min() >= SETTINGS.min_quality


def test_quality_rises_with_fragments_and_falls_with_noise():
    ladder = junctions(5, DELETION, np.arange(2, 7))
    quiet, noisy = (qualities(ladder, lone=[(count, DELETION, 1)]) for count in (100, 10**6))
    assert (np.diff(quiet) > 0).all() and (np.diff(noisy) > 0).all() and (noisy < quiet).all()


def test_pairs_without_a_split_read_count_for_less_outside_repeats():
    lone = [(10**5, DELETION, 0), (1000, DISTANT, 1)]
    plain, in_repeat = (
        qualities(junctions(1, DELETION, spanning=8, in_repeat=each), lone=lone) for each in (False, True)
    )
    chance = 0.02 + 0.98 * (1 - 150 / 400) ** 8
    assert in_repeat[0] - plain[0] == pytest.approx(-10 * np.log10(chance), abs=0.01)


def test_recurrence_in_one_class_warns_of_it_in_another_but_hairpins_do_not():
    sizes = np.random.default_rng(0).logseries(0.5, 20_000)
    recurring, lone = sizes[sizes > 1], int((sizes == 1).sum())

    def beside(kind, distance):
        crowd = junctions(len(recurring), kind, recurring, distance=distance)
        return qualities(junctions(1, DUPLICATION, 4), crowd, lone=[(lone, DISTANT, 1), (500, DUPLICATION, 1)])[0]

    assert beside(DISTANT, 0) < SETTINGS.min_quality <= beside(INVERSION, 100)


def weak_in_repeats(**fields):
    return junctions(60, DELETION, split=np.repeat([2, 3, 4, 5, 6, 8], [16, 14, 12, 8, 6, 4]), in_repeat=True, **fields)


def test_noise_in_tandem_repeats_says_nothing_of_other_repeats():
    between_copies = junctions(1, DELETION, split=10, in_repeat=True)
    same, apart = (qualities(weak_in_repeats(in_tandem=each), between_copies)[-1] for each in (False, True))
    assert same < SETTINGS.min_quality < apart


def test_a_hot_spot_does_not_give_half_of_the_molecules():
    def quality(split):
        return qualities(weak_in_repeats(depth=30), junctions(1, DELETION, split, in_repeat=True, depth=30))[-1]

    assert quality(9) < SETTINGS.min_quality < quality(16)


def test_junctions_are_classed_by_their_sides_and_distance():
    near, far = np.array([(1000, -1501), (1499, -1000), (1000, 1500), (-1000, -1500), (1000, -70_000)]).T
    kinds, distances = classify(near, far)
    assert kinds.tolist() == [DELETION, DUPLICATION, INVERSION, INVERSION, DISTANT]
    assert distances.tolist() == [500, 500, 500, 500, 0]
