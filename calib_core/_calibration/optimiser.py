"""The global search for the free factors, within their bounds.

With several design equations the objective has kinks, flat valleys, and plains on which one equation never
governs. So the whole box is sampled, a descent starts from each sample that is lower than its neighbours,
and the best result stands only once no point around it is better. A plain draws in descents from all sides,
and hides the narrow hollows beside it; those are found by descending again from the rim of the best one.
"""

from dataclasses import dataclass, replace

import numpy as np

from calib_core._arrays import Array
from calib_core._calibration.descent import descend
from calib_core._calibration.landscape import MET, Landscape, Point, best_of, spread_points
from calib_core._calibration.reach import directions, reach_alone

_SAMPLES = 24  # for each factor
_BETTER = 1e-6  # a smaller gain in the level is a tie, which the earlier start wins
_POLLS = 12
_RIMS = (0.4, 2.0)  # above the best level: an objective about 1.5 and 7 times as large


@dataclass(frozen=True)
class Optimum:
    """`others` are the other local optima found. If `best` has a shortfall, it is the closest miss.

    Between kinks, `rim` holds points all around the best one at which the objective is clearly higher.
    """

    best: Point
    others: tuple[Point, ...]
    converged: bool
    rim: tuple[Array, ...] = ()


def _starts(land: Landscape) -> list[Array]:
    (low, high), count = land.bounds, len(land.names)
    shares = spread_points(_SAMPLES * count, count)
    samples = land.visit(low + (high - low) * shares)
    order = np.lexsort(([point.level for point in samples], [point.shortfall for point in samples]))
    shares = shares[order]
    distance = np.linalg.norm(shares[:, None] - shares, axis=-1)
    neighbours = np.argsort(distance, axis=1)[:, : 4 * count - 1]
    hollows = np.flatnonzero(neighbours.min(axis=1) == np.arange(len(order)))[: 2 * count + 4]
    lowest = np.arange(2 * count if land.kinked else 1)
    return [samples[order[k]].x for k in np.union1d(hollows, lowest)]


def _around(land: Landscape, x: Array, turn: int) -> Array:
    count = len(x)
    ways = np.vstack([np.eye(count), 2 * spread_points(count, count, 1 + turn * count) - 1]) * land.units
    return np.clip(np.vstack([x + reach * ways for reach in (-0.1, -0.003, 0.003, 0.1)]), *land.bounds)


def _rim(land: Landscape, best: Point) -> list[Array]:
    """Each factor moved alone, down and up, until the level is clearly higher; the others then follow it."""
    count = len(best.x)
    if best.shortfall:
        return list(np.clip(best.x + (2 * spread_points(2 * count, count, 1) - 1) * land.units, *land.bounds))
    return [
        descend(land, x, free=np.arange(count) != factor, tolerance=1e-4).x
        for rise in _RIMS
        for x, (factor, _) in zip(reach_alone(land, best.x, best.level + rise), directions(land), strict=True)
    ]


def _settle(land: Landscape, best: Point, others: list[Point]) -> Optimum:
    """Descend until no point around is better. Between kinks, descend from the rim too."""
    for turn in range(_POLLS):
        best = best_of([best, descend(land, best.x)])
        rim = tuple(_rim(land, best)) if land.kinked else ()
        found = [descend(land, x, tolerance=1e-7) for x in rim]
        others = [*others, *found]
        rival = best_of(found + land.visit(_around(land, best.x, turn)))
        if not rival.beats(best, 10 * _BETTER):
            return Optimum(best, tuple(others), True, rim)
        others.append(best)
        best = rival
    return Optimum(best, tuple(others), False)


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
    found = _settle(land, best, others)
    best = _homeward(land, _best_miss(land, found.best) if found.best.shortfall else found.best)
    distinct = [best]
    for other in sorted(found.others, key=lambda point: point.level):
        apart = all((np.abs(other.x - point.x) > 0.05 * land.units).any() for point in distinct)
        if apart and not other.shortfall:
            distinct.append(other)
    return replace(found, best=best, others=tuple(distinct[1:]))
