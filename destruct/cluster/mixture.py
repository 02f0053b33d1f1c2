"""A Dirichlet-process mixture of breakpoints, by collapsed Gibbs sampling (McPherson et al. 2017, section 2.4.2)."""

import math

import numpy as np

from destruct.cluster.rules import MIXTURE
from destruct.formats.memory import widen
from destruct.model.arrays import Floats, Ints, Row, Rows
from destruct.runtime.kernel import kernel

# The break lies beyond `x` and `y`, by `mean` bases in all. `log_scale` is -log(Z sqrt(2 pi) deviation).
POINT = np.dtype([(name, np.float64) for name in ("x", "y", "mean", "precision", "log_scale")])

# The sufficient statistics alpha, beta and gamma (equations 25 to 30) are taken about the corner (max_x, max_y).
CLUSTER = np.dtype(
    [(name, np.float64) for name in ("max_x", "max_y", "alpha", "beta", "gamma", "log_scale", "log_marginal")]
    + [("size", np.int64), ("head", np.int64), ("offered", np.int64)]
)

_NEIGHBOURS, _PATIENCE, _FAR = MIXTURE.neighbours, MIXTURE.patience, MIXTURE.far
_TOLERANCE = 1e-6  # for rounding, in the log of the joint probability
_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


def make_points(x: Ints, y: Ints, mean: Floats, deviation: Floats) -> Rows:
    points = np.zeros(len(x), POINT)
    points["x"], points["y"], points["mean"], points["precision"] = x, y, mean, deviation**-2.0
    _normalise(points)
    return points


def refine(points: Rows, starts: Ints, concentration: float, sweeps: int) -> Ints:
    """Divide each group of points, sorted along the reference, into breakpoints. Labels count from its start."""
    labels, largest = np.zeros(len(points), np.int64), int(np.diff(starts).max(initial=0))
    room = np.zeros(largest + 1, CLUSTER), np.zeros((5, largest + 1), np.int64), np.zeros((2, 2 * _NEIGHBOURS + 2))
    _refine(points, starts, math.log(concentration), sweeps, *room, labels)
    return labels


@kernel(allocates=False)
def log_wedge(z: float) -> float:
    """log(phi(z) + z Phi(z)), the integral in equations 17 and 23, without overflow or cancellation."""
    if z < -20:
        return -0.5 * z * z - _LOG_ROOT_TWO_PI - 2 * math.log(-z) - 3 / (z * z)
    if z > 8:
        return math.log(z)
    return math.log(math.exp(-0.5 * z * z - _LOG_ROOT_TWO_PI) + z * 0.5 * math.erfc(-z / math.sqrt(2)))


@kernel(allocates=False)
def _normalise(points: Rows) -> None:
    for i in range(len(points)):
        point = points[i]
        point.log_scale = (
            math.log(point.precision) - log_wedge(point.mean * math.sqrt(point.precision)) - _LOG_ROOT_TWO_PI
        )


@kernel(allocates=False)
def _log_marginal(cluster: Row) -> float:
    """Equation 23."""
    z = cluster.beta / math.sqrt(cluster.alpha)
    return cluster.log_scale - math.log(cluster.alpha) + 0.5 * (z * z - cluster.gamma) + _LOG_ROOT_TWO_PI + log_wedge(z)


@kernel(allocates=False)
def _move_corner(cluster: Row, x: float, y: float) -> None:
    shift = (cluster.max_x - x) + (cluster.max_y - y)  # r, equation 24
    cluster.gamma += shift * (2 * cluster.beta + shift * cluster.alpha)
    cluster.beta += shift * cluster.alpha
    cluster.max_x, cluster.max_y = x, y


@kernel(allocates=False)
def _residual(cluster: Row, point: Row) -> float:
    """w, equation 19."""
    return point.mean - (cluster.max_x - point.x) - (cluster.max_y - point.y)


@kernel(allocates=False)
def count_point(cluster: Row, point: Row, sign: int) -> None:
    """Add a point to a cluster's statistics, or with a sign of -1 take it out; the corner never moves back."""
    if cluster.size == 0:
        cluster.alpha = cluster.beta = cluster.gamma = cluster.log_scale = 0.0
        cluster.max_x, cluster.max_y = point.x, point.y
    _move_corner(cluster, max(cluster.max_x, point.x), max(cluster.max_y, point.y))
    residual, weight = _residual(cluster, point), sign * point.precision
    cluster.alpha += weight
    cluster.beta += weight * residual
    cluster.gamma += weight * residual * residual
    cluster.log_scale += sign * point.log_scale
    cluster.size += sign
    cluster.log_marginal = _log_marginal(cluster) if cluster.size else 0.0


@kernel(allocates=False)
def _remove(points: Rows, index: int, cluster: Row, following: Ints, preceding: Ints) -> None:
    """Members form a linked list, which is walked only when the point held the corner: twice a sweep, on average."""
    point = points[index]
    if preceding[index] >= 0:
        following[preceding[index]] = following[index]
    else:
        cluster.head = following[index]
    if following[index] >= 0:
        preceding[following[index]] = preceding[index]
    count_point(cluster, point, -1)
    if cluster.size and (point.x == cluster.max_x or point.y == cluster.max_y):
        member, x, y = cluster.head, -np.inf, -np.inf
        while member >= 0 and (x < cluster.max_x or y < cluster.max_y):
            member, x, y = following[member], max(x, points[member].x), max(y, points[member].y)
        _move_corner(cluster, x, y)
        cluster.log_marginal = _log_marginal(cluster)


@kernel(allocates=False)
def _advance(state: int) -> int:
    """A linear congruential generator, whose top bits are used. Only unsigned arithmetic is sure to wrap."""
    following = np.uint64(state) * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return widen(following & np.uint64(2**63 - 1))


@kernel(allocates=False)
def _draw(
    points: Rows, index: int, clusters: Rows, label: Ints, step: int, log_new: float, offers: Floats, chance: float
) -> int:
    """Equation 16. Returns the cluster that the point joins, or -1 for a new one."""
    point, trial = points[index], len(clusters) - 1
    count, highest = 1, log_new
    offers[0, 0], offers[1, 0] = -1, log_new
    for neighbour in range(max(0, index - _NEIGHBOURS), min(len(points), index + _NEIGHBOURS + 1)):
        if label[neighbour] < 0 or clusters[label[neighbour]].offered == step:
            continue
        cluster = clusters[label[neighbour]]
        cluster.offered = step
        if (_residual(cluster, point) - cluster.beta / cluster.alpha) ** 2 > _FAR**2 * (
            1 / point.precision + 1 / cluster.alpha
        ):
            continue
        clusters[trial] = cluster
        count_point(clusters[trial], point, 1)
        offers[0, count] = label[neighbour]
        offers[1, count] = math.log(cluster.size) + clusters[trial].log_marginal - cluster.log_marginal
        count, highest = count + 1, max(highest, offers[1, count])
    total = 0.0
    for offer in range(count):
        total += math.exp(offers[1, offer] - highest)
        offers[1, offer] = total
    offer = 0
    while offer < count - 1 and offers[1, offer] < chance * total:
        offer += 1
    return int(offers[0, offer])


@kernel(allocates=False)
def _sample(
    points: Rows, log_concentration: float, sweeps: int, clusters: Rows, lists: Ints, offers: Floats, best: Ints
) -> None:
    """Keep in `best` the labels of the sweep with the highest joint probability (equation 31)."""
    count = spare = len(points)
    label, following, preceding, order, free = lists[0], lists[1], lists[2], lists[3], lists[4]
    for i in range(count):
        label[i], order[i], free[i] = -1, i, i
        clusters[i].size, clusters[i].head, clusters[i].offered = 0, -1, -1
    # Seeded from the group's shape, so the result does not depend on how groups are shared among workers.
    state = _advance(int(points[count - 1].x - points[0].x) * 1000003 + count)
    highest, best_sweep = -np.inf, 0
    for sweep in range(sweeps):
        for turn in range(count):
            state = _advance(state)
            swap = turn + (state >> 31) % (count - turn)
            index, order[swap] = order[swap], order[turn]
            order[turn] = index
            if label[index] >= 0:
                _remove(points, index, clusters[label[index]], following, preceding)
                if clusters[label[index]].size == 0:
                    free[spare], spare = label[index], spare + 1
                label[index] = -1
            state = _advance(state)
            chosen = _draw(
                points, index, clusters, label, sweep * count + turn, log_concentration, offers, state / 2.0**63
            )
            if chosen < 0:
                chosen, spare = free[spare - 1], spare - 1
            cluster = clusters[chosen]
            count_point(cluster, points[index], 1)
            label[index], following[index], preceding[index] = chosen, cluster.head, -1
            if cluster.head >= 0:
                preceding[cluster.head] = index
            cluster.head = index
        joint = 0.0
        for i in range(count):
            if clusters[i].size:
                joint += log_concentration + math.lgamma(clusters[i].size) + clusters[i].log_marginal
        if joint > highest + _TOLERANCE:
            highest, best_sweep = joint, sweep
            for i in range(count):
                best[i] = label[i]
        elif sweep - best_sweep >= _PATIENCE:
            return


@kernel(allocates=False)
def _refine(
    points: Rows,
    starts: Ints,
    log_concentration: float,
    sweeps: int,
    clusters: Rows,
    lists: Ints,
    offers: Floats,
    labels: Ints,
) -> None:
    for group in range(len(starts) - 1):
        begin, end = starts[group], starts[group + 1]
        _sample(points[begin:end], log_concentration, sweeps, clusters, lists, offers, labels[begin:end])
