"""Minimum-cost perfect matching. Exact reductions settle most graphs; networkx solves what they leave."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

Graph = dict[int, dict[int, int]]  # for each node, the cost of the edge to each neighbour

_FEW_NODES = 8  # have at most 105 matchings; every short inversion makes such a graph


class _Fold(NamedTuple):
    """The path `before`, `first`, `second`, `after`, whose two inner nodes had no other edges and were removed."""

    before: int
    first: int
    second: int
    after: int
    became_edge: bool  # whether the edge from `before` to `after` now stands for it


def perfect_matching(edge_cost: Mapping[tuple[int, int], int], largest: int) -> dict[int, int] | None:
    """Each node's mate in a cheapest perfect matching, which must exist.

    The blossom algorithm takes cubic time, so this gives None if it would need more than `largest` nodes at once.
    """
    graph: Graph = {}
    for (one, other), cost in edge_cost.items():
        graph.setdefault(one, {})[other] = graph.setdefault(other, {})[one] = cost
    mate: dict[int, int] = {}
    folds = _reduce(graph, mate)
    components = list(_components(graph))
    if any(len(component) > largest for component in components):
        return None
    for component in components:
        pairs = _try_all(graph, component)[1] if len(component) <= _FEW_NODES else _blossom(graph, component)
        for one, other in pairs:
            mate[one], mate[other] = other, one
    for before, first, second, after, became_edge in reversed(folds):
        taken = became_edge and mate[before] == after
        for one, other in ((before, first), (second, after)) if taken else ((first, second),):
            mate[one], mate[other] = other, one
    return mate


def _reduce(graph: Graph, mate: dict[int, int]) -> list[_Fold]:
    """Match nodes that have no choice, and shorten paths without branches, until neither is possible."""
    folds = []
    waiting = list(graph)
    while waiting:
        node = waiting.pop()
        neighbours = graph.get(node, {})
        if len(neighbours) == 1:
            (other,) = neighbours
        elif len(neighbours) == 2 and (inner := [each for each in neighbours if len(graph[each]) == 2]):
            other = inner[0]
        else:
            continue
        if len(neighbours) == 1 or (fold := _fold(graph, node, other)) is None:
            mate[node], mate[other] = other, node
        else:
            folds.append(fold)
        for gone in (node, other):
            for neighbour in graph.pop(gone):
                del graph[neighbour][gone]
                waiting.append(neighbour)
    return folds


def _fold(graph: Graph, first: int, second: int) -> _Fold | None:
    """Add an edge that stands for matching two nodes outwards. In a triangle they can only match each other."""
    (before,) = graph[first].keys() - {second}
    (after,) = graph[second].keys() - {first}
    if before == after:
        return None
    cost = graph[before][first] + graph[second][after] - graph[first][second]
    cheaper = after not in graph[before] or cost < graph[before][after]
    if cheaper:
        graph[before][after] = graph[after][before] = cost
    return _Fold(before, first, second, after, cheaper)


def _components(graph: Graph) -> Iterator[list[int]]:
    seen: set[int] = set()
    for origin in graph:
        if origin not in seen:
            seen.add(origin)
            component = [origin]
            for node in component:
                found = [neighbour for neighbour in graph[node] if neighbour not in seen]
                seen.update(found)
                component += found
            yield component


def _try_all(graph: Graph, nodes: list[int]) -> tuple[float, list[tuple[int, int]]]:
    """The cost and pairs of the cheapest matching; infinite if there is none."""
    if not nodes:
        return 0, []
    first, *rest = nodes
    best: tuple[float, list[tuple[int, int]]] = math.inf, []
    for other in graph[first].keys() & rest:
        cost, pairs = _try_all(graph, [node for node in rest if node != other])
        best = min(best, (cost + graph[first][other], [*pairs, (first, other)]))
    return best


def _blossom(graph: Graph, component: list[int]) -> list[tuple[int, int]]:
    import networkx  # slow to import, and most runs never come here

    weighted = networkx.Graph()
    weighted.add_weighted_edges_from((one, other, cost) for one in component for other, cost in graph[one].items())
    return list(networkx.min_weight_matching(weighted))
