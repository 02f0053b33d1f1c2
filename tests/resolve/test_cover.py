import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from destruct.resolve.cover import greedy_cover


@given(st.lists(st.sets(st.integers(0, 14)), min_size=1, max_size=10), st.randoms())
def test_the_cover_equals_a_plain_greedy_one(sets, random):
    preference = random.sample(range(len(sets)), len(sets))
    members = np.array([(index, item) for index, each in enumerate(sets) for item in each], np.int64).reshape(-1, 2)
    choice = greedy_cover(members[:, 0].copy(), members[:, 1].copy(), np.array(preference), 15)

    left, chosen, owner = set().union(*sets), [], [-1] * 15
    while left:
        best = max(range(len(sets)), key=lambda index: (len(sets[index] & left), -preference[index]))
        for item in sets[best] & left:
            owner[item] = len(chosen)
        chosen.append(best)
        left -= sets[best]
    assert choice.chosen.tolist() == chosen
    assert choice.fragment_owner.tolist() == owner
