import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from destruct.model.sorting import distinct, is_among, sort_order

KINDS = (np.bool_, np.int16, np.uint32, np.int64, np.uint64)


def drawn(random, kind, values, rows):
    """Few different values give ties, and the kind's whole range gives keys that must be cut up."""
    low, high = (0, 1) if kind is np.bool_ else (np.iinfo(kind).min, np.iinfo(kind).max)
    return random.choice(random.integers(low, high, values, kind, endpoint=True), rows)


@given(
    st.integers(0, 10**6),
    st.sampled_from([0, 5, 400, 513, 3000]),
    st.lists(st.tuples(st.sampled_from(KINDS), st.sampled_from([1, 2, 7, 5000])), min_size=1, max_size=5),
)
def test_the_order_is_that_of_lexsort(seed, rows, columns):
    random = np.random.default_rng(seed)
    keys = [drawn(random, kind, values, rows) for kind, values in columns]
    assert np.array_equal(sort_order(*keys), np.lexsort(keys[::-1]))


def test_keys_that_differ_only_in_their_last_bits_are_told_apart():
    key = np.random.default_rng(1).integers(0, 50, 2000) + np.tile([-(1 << 62), 1 << 62], 1000)
    assert np.array_equal(sort_order(key), np.argsort(key, kind="stable"))


@given(st.lists(st.integers(-9, 9)), st.lists(st.integers(-9, 9)))
def test_distinct_values_and_membership_are_those_of_sets(one, two):
    assert distinct(np.array(one, np.int64)).tolist() == sorted(set(one))
    assert is_among(np.array(one, np.int64), np.array(sorted(two), np.int64)).tolist() == [each in two for each in one]
