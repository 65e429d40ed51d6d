"""The global search for the free factors, within their bounds.

With several design equations the objective has kinks, flat valleys, and plains on which one equation never
governs. So the whole box is sampled, a descent starts from each sample that is lower than its neighbours,
and the best result stands only once no point around it is better.
"""

from dataclasses import dataclass, replace

import numpy as np

from calib_core._arrays import Array
from calib_core._calibration.descent import descend
from calib_core._calibration.landscape import MET, Landscape, Point, best_of

_SAMPLES = 24  # for each factor
_BETTER = 1e-6  # a smaller gain in the level is a tie, which the earlier start wins
_POLLS = 12


@dataclass(frozen=True)
class Optimum:
    """`others` are the other local optima found. If `best` has a shortfall, it is the closest miss."""

    best: Point
    others: tuple[Point, ...]
    converged: bool


def spread_points(count: int, dimensions: int, skip: int = 0) -> Array:
    """Evenly spread points of the unit cube: multiples of powers of the generalised golden ratio."""
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    return (0.5 + np.outer(np.arange(skip, skip + count), ratio ** -np.arange(1.0, dimensions + 1))) % 1


def _kinked(land: Landscape) -> bool:
    return any(len(batch.design) > 1 for batch in land.study.batches)


def _starts(land: Landscape) -> list[Array]:
    (low, high), count = land.bounds, len(land.names)
    shares = spread_points(_SAMPLES * count, count)
    samples = land.visit(low + (high - low) * shares)
    order = np.lexsort(([point.level for point in samples], [point.shortfall for point in samples]))
    shares = shares[order]
    distance = np.linalg.norm(shares[:, None] - shares, axis=-1)
    neighbours = np.argsort(distance, axis=1)[:, : 4 * count - 1]
    hollows = np.flatnonzero(neighbours.min(axis=1) == np.arange(len(order)))[: 2 * count + 4]
    lowest = np.arange(2 * count if _kinked(land) else 1)
    return [samples[order[k]].x for k in np.union1d(hollows, lowest)]


def _around(land: Landscape, x: Array, turn: int) -> Array:
    count = len(x)
    ways = np.vstack([np.eye(count), 2 * spread_points(count, count, 1 + turn * count) - 1]) * land.units
    return np.clip(np.vstack([x + reach * ways for reach in (-0.1, -0.003, 0.003, 0.1)]), *land.bounds)


def _settle(land: Landscape, best: Point) -> tuple[Point, bool]:
    """Descend until no point around is better. Between kinks, descend from farther off too."""
    count = len(best.x)
    for turn in range(_POLLS):
        best = best_of([best, descend(land, best.x)])
        rivals = land.visit(_around(land, best.x, turn))
        if _kinked(land):
            hops = best.x + (2 * spread_points(count, count, 1 + turn * count) - 1) * land.units
            rivals += [descend(land, x, tolerance=1e-7) for x in np.clip(hops, *land.bounds)]
        if not (rival := best_of(rivals)).beats(best, 10 * _BETTER):
            return best, True
        best = rival
    return best, False


def _homeward(land: Landscape, best: Point) -> Point:
    """The same point, but for factors that make no difference, which keep today's value."""
    for k in range(len(best.x)):
        (home,) = land.visit(np.where(np.arange(len(best.x)) == k, land.today, best.x)[None])
        if (home.level, home.shortfall) == (best.level, best.shortfall):
            best = home
    return best


def _best_miss(land: Landscape, nearest: Point) -> Point:
    """The best objective among the factors that miss no constraint by more than `nearest` does."""
    lacking = np.minimum(land(nearest.x[None])[1][0], 0.0)
    eased = descend(replace(land, cushion=land.cushion + lacking - MET), nearest.x)
    return land.visit(eased.x[None])[0]


def optimise(land: Landscape, start: Array | None = None) -> Optimum:
    """The best factors. Among equals it keeps those found from `start`, and then from today's."""
    if not land.names:
        return Optimum(land.visit(land.today[None])[0], (), True)
    starts = [*([] if start is None else [start]), land.today, *_starts(land)]
    best, *others = (descend(land, x, tolerance=1e-7) for x in starts)
    for k, other in enumerate(others):
        if other.beats(best, _BETTER):
            best, others[k] = other, best
    best, converged = _settle(land, best)
    if best.shortfall:
        best = _best_miss(land, best)
    best = _homeward(land, best)
    distinct = [best]
    for other in sorted(others, key=lambda point: point.level):
        apart = all((np.abs(other.x - point.x) > 0.05 * land.units).any() for point in distinct)
        if apart and not other.shortfall:
            distinct.append(other)
    return Optimum(best, tuple(distinct[1:]), converged)
