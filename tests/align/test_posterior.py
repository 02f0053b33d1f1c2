import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from destruct.align.posterior import weigh_placements

places = st.lists(
    st.tuples(st.sampled_from([1000, 1100, -1300, -1400, 9000, -9300]), st.floats(1e-6, 1)), min_size=1, max_size=4
)


@given(places, places, st.floats(1e-4, 0.4))
def test_posteriors_equal_the_sums_over_all_pairs(first, second, prior):
    starts, likelihoods, posteriors = np.zeros((2, 4), np.int64), np.zeros((2, 4)), np.zeros((2, 4))
    for side, listed in enumerate((first, second)):
        starts[side, : len(listed)], likelihoods[side, : len(listed)] = zip(*listed, strict=True)
    concordance = weigh_placements(starts, likelihoods, np.array([len(first), len(second)]), 500, prior, posteriors)

    concordant = np.array([[x * y < 0 and 0 <= -x - y < 500 for y, _ in second] for x, _ in first])
    joint = np.outer([p for _, p in first], [p for _, p in second]) * np.where(concordant, 1 - prior, prior)
    joint /= joint.sum()
    assert np.isclose(concordance, joint[concordant].sum())
    assert np.allclose(posteriors[0, : len(first)], joint.sum(axis=1))
    assert np.allclose(posteriors[1, : len(second)], joint.sum(axis=0))
