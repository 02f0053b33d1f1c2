import itertools
import random
import subprocess
import sys

import pytest

from destruct.events.cycles import cheapest_cycles
from destruct.events.matching import perfect_matching
from destruct.settings.events import EventSettings


def least_matching_cost(nodes, edge_cost):
    if not nodes:
        return 0
    first = min(nodes)
    choices = [(pair, cost) for pair, cost in edge_cost.items() if first in pair and set(pair) <= nodes]
    return min((cost + least_matching_cost(nodes - set(pair), edge_cost) for pair, cost in choices), default=10**9)


@pytest.mark.parametrize("density", [0.1, 0.2, 0.35, 0.7])
def test_matching_equals_exhaustive_search(density):
    generator = random.Random(density)
    for _ in range(100):
        count = 2 * generator.choice([1, 2, 3, 4, 5, 5, 6])
        pairs = [pair for pair in itertools.combinations(range(count), 2) if generator.random() < density]
        pairs += [(node, node + 1) for node in range(0, count, 2)]
        edge_cost = {pair: generator.randint(0, 20) for pair in pairs}
        mate = perfect_matching(edge_cost, count)
        assert all(mate[mate[node]] == node for node in range(count))
        cost = sum(edge_cost[node, other] for node, other in mate.items() if node < other)
        assert cost == least_matching_cost(set(range(count)), edge_cost)


def least_cycle_cost(cost_alone, links):
    """Every set of links that gives each junction a link at both ends or at neither is a set of disjoint cycles."""
    best = sum(cost_alone.values())
    for size in range(2, len(cost_alone) + 1):
        for chosen in itertools.combinations(links, size):
            ends = {end for link in chosen for end in link}
            if len(ends) == 2 * size and all(end ^ 1 in ends for end in ends):
                left_out = sum(cost for number, cost in cost_alone.items() if 2 * number not in ends)
                best = min(best, left_out + sum(links[link] for link in chosen))
    return best


def test_cycles_equal_exhaustive_search():
    generator = random.Random(1)
    sizes = set()
    for _ in range(200):
        count = generator.randint(2, 5)
        cost_alone = {number: generator.randint(0, 30) for number in range(count)}
        possible = [pair for pair in itertools.combinations(range(2 * count), 2) if pair[0] ^ 1 != pair[1]]
        links = {pair: generator.randint(0, 20) for pair in generator.sample(possible, min(len(possible), 11))}
        cycles = cheapest_cycles(cost_alone, links, EventSettings())
        for cycle in cycles:
            assert [other ^ 1 for _, other in cycle] == [one for one, _ in cycle[1:] + cycle[:1]]
            sizes.add(len(cycle))
        used = {one // 2 for cycle in cycles for one, _ in cycle}
        cost = sum(links[min(link), max(link)] for cycle in cycles for link in cycle)
        cost += sum(cost_alone[number] for number in cost_alone.keys() - used)
        assert cost == least_cycle_cost(cost_alone, links)
    assert sizes == {2, 3, 4, 5}


def test_a_tangle_too_large_to_match_keeps_its_shortest_links():
    count = 30
    ring = {tuple(sorted((2 * number + 1, (2 * number + 2) % (2 * count)))): 1 for number in range(count)}
    decoys = {(end, end + step): 50 for step in (3, 4, 6) for end in range(2 * count - step)}
    cycles = cheapest_cycles(dict.fromkeys(range(count), 100), decoys | ring, EventSettings(largest_matching=4))
    assert [len(cycle) for cycle in cycles] == [count]


def test_plain_cycles_do_not_import_networkx():
    program = (
        "import sys; from tests.events.drawing import events_of\n"
        "(event,) = events_of('1:999+ 2:5000-', '1:1000- 2:4999+').events\n"
        "(event,) = events_of('1:999+ 1:1200+', '1:1000- 1:1201-').events\n"
        "assert not 'networkx' in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True, cwd=__file__.rpartition("/tests/")[0])
