import itertools
import math
import random

import numpy as np
import pytest

from destruct.callers.complex.cliques import overlapping_runs, partition
from destruct.callers.complex.clusters import Boundary, Cluster, InsertSize, Pairs, find_clusters, overlapping_groups
from destruct.callers.complex.rules import Interval, best_path, concordance, moves, simple_variant
from destruct.model.genome import Contigs
from destruct.settings.complex import ComplexSettings

SETTINGS = ComplexSettings()
INSERT = InsertSize(400, 600)


def naive_partition(points, reach):
    def weight(one, other):
        distances = [abs(a - b) for a, b in zip(points[one], points[other], strict=True)]
        return sum(distances) if max(distances) <= reach else math.inf

    clique, free, count = [-1] * len(points), list(range(len(points))), 0
    while (
        len(free) > 1 and weight(*(seed := min(itertools.combinations(free, 2), key=lambda e: weight(*e)))) < math.inf
    ):
        members = list(seed)
        while free := [each for each in free if each not in members]:
            added, best = min((sum(weight(each, member) for member in members), each) for each in free)
            if added == math.inf:
                break
            members.append(best)
        for member in members:
            clique[member] = count
        count += 1
    return clique


@pytest.mark.parametrize("seed", range(20))
def test_cliques_equal_their_naive_twin(seed):
    left, right = np.random.default_rng(seed).integers(0, 300, (2, 25))
    assert partition(left, right, 80).tolist() == naive_partition(list(zip(left, right, strict=True)), 80)


def test_no_edge_leaves_a_run():
    left, right = np.random.default_rng(0).integers(-3000, 3000, (2, 150))
    runs = list(overlapping_runs(left, right, 60, 2))
    run_of = {pair: number for number, run in enumerate(runs) for pair in run.tolist()}
    edges = [
        (one, other)
        for one, other in itertools.combinations(range(150), 2)
        if max(abs(left[one] - left[other]), abs(right[one] - right[other])) <= 60
    ]
    assert edges
    assert all(run_of[one] == run_of[other] for one, other in edges)


def test_overlapping_clusters_are_kept_apart_and_bracket_their_breaks():
    contigs = Contigs(("c",), (50_000,))
    origin, steps = contigs.to_global("c", 0), np.arange(0, 200, 10)
    heads = [(origin + 4700 + steps, -(origin + stop + 100 + steps)) for stop in (9000, 9900)]
    left, right = (np.concatenate(column) for column in zip(*heads, strict=True))
    clusters = find_clusters(Pairs(left, left + 99, right, right + 99), INSERT, contigs, SETTINGS)
    assert [cluster.pairs for cluster in clusters] == [20, 20]
    for cluster, stop in zip(clusters, (9000, 9900), strict=True):
        for end, true in zip(cluster.junction.ends, (4999, stop), strict=True):
            assert end.interval[0] <= true - end.position <= end.interval[1]
    assert len(list(overlapping_groups(clusters, SETTINGS))) == 1


@pytest.mark.parametrize(
    ("change", "ratio", "score"),
    [
        ("DEL", 0, 1),
        ("DEL", 0.5, 1 - abs(math.log(0.75))),
        ("DEL", 1, 0),
        ("DUP", 0.9, 0),
        ("DUP", 2, 1 - abs(math.log(0.75))),
        ("DUP", 1, -math.inf),
        ("INV", 1, 1),
        ("INV", 0.5, 1 - math.log(2)),
        ("INV", 2, 1 - math.log(2)),
        ("INV", 0, -math.inf),
    ],
)
def test_concordance(change, ratio, score):
    assert concordance(change, ratio) == pytest.approx(score)


def interval(text):
    return Interval(*(Boundary(int(word[:-1]), word[-1]) for word in text.split()))


def cluster(text):
    left, right = interval(text)
    return Cluster(left, right, (left.position - 200, right.position + 200), None, 10)


def test_the_seven_rules():
    found = {move.rule: move[1:] for move in moves(interval("1000+ 5000+"), interval("3000- 8000-"), INSERT)}
    expected = {
        "D1": (("DEL", 1000, 3000), "3000+ 5000+", "3000- 8000-"),
        "D2": (("DEL", 3000, 5000), "1000+ 3000+", "3000- 8000-"),
        "D3": (("DEL", 1000, 4600), "4600+ 5000+", "3000- 8000-"),
        "D4": (("DEL", 1400, 5000), "1000+ 1400+", "3000- 8000-"),
        "I1": (("INV", 1000, 3000), "3000- 5000+", "1000+ 8000-"),
        "I2": (("INV", 3000, 5000), "1000+ 3000-", "5000+ 8000-"),
        "T1": (("DUP", 600, 5000), "1000+ 600+", "3000- 8000-"),
    }
    assert found == {rule: (change, interval(one), interval(two)) for rule, (change, one, two) in expected.items()}


@pytest.mark.parametrize(
    ("clusters", "copies", "expected"),
    [
        (["9800+ 29800+", "20200- 30200-"], (0, 1), ["DEL", "INV"]),
        (["9800+ 19800+", "10200- 30200-"], (1, 0), ["INV", "DEL"]),
        (["9800+ 20200-", "20200- 29800+"], (0, 2), ["DEL", "DUP"]),
    ],
)
def test_the_papers_events(clusters, copies, expected):
    depth = np.repeat([1, *copies, 1], 10_000)
    path = best_path(list(map(cluster, clusters)), INSERT, lambda start, end: depth[start:end].mean(), SETTINGS)
    assert [variant.change for variant in path.variants] == expected
    assert np.abs(np.array([variant[1:] for variant in path.variants]) - [[1e4, 2e4], [2e4, 3e4]]).max() <= 600


def recursive_score(intervals, ratio):
    first, *rest = intervals
    allowed = (
        [move for move in moves(first, rest[0], INSERT) if move.variant.end - move.variant.start >= 50] if rest else []
    )
    choices = [(move.variant, [move.second, *rest[1:]]) for move in allowed] or [(simple_variant(first, INSERT), rest)]
    return max(
        (concordance(variant.change, ratio(*variant[1:])) if variant and variant.end - variant.start >= 50 else 0)
        + (recursive_score(later, ratio) if later else 0)
        for variant, later in choices
    )


@pytest.mark.parametrize("seed", range(10))
def test_the_search_equals_the_full_recursion(seed):
    generator = random.Random(seed)
    depth = np.repeat([generator.choice([0.1, 0.9, 1.1, 2]) for _ in range(30)], 1000)
    texts = [
        f"{left}{generator.choice('+-')} {generator.randrange(15_000, 29_000)}{generator.choice('+-')}"
        for left in sorted(generator.sample(range(1000, 14_000), 4))
    ]

    def ratio(start, end):
        return depth[start:end].mean()

    path = best_path(list(map(cluster, texts)), INSERT, ratio, SETTINGS)
    assert path.score == pytest.approx(recursive_score(list(map(interval, texts)), ratio))


def test_a_large_group_is_searched_in_few_steps():
    looked_at = []
    group = [cluster(f"{1000 + 100 * number}+ {90_000 + 70 * number}-") for number in range(200)]
    path = best_path(group, INSERT, lambda *span: looked_at.append(span) or 0.8, SETTINGS)
    assert len(path.variants) > 190
    assert len(looked_at) <= 7 * SETTINGS.search_width * len(group)
