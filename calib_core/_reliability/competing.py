"""The search for other design points than the one that the solver came to.

g is tried on two spheres beyond the known point. A trial point that fails, although the known points'
tangent planes call it safe, starts a new search from where its ray meets the surface.
"""

from dataclasses import dataclass

import numpy as np

from calib_core._arrays import Array, chunks, dot, join, least, norm, put, take
from calib_core._probability.distribution import REACH
from calib_core._reliability.hlrf import hlrf
from calib_core._reliability.limit_state import DesignPoints, LimitState, unsolved
from calib_core._reliability.rays import compass, crossing
from calib_core._reliability.sliding import slide

_REACH_SQUARED = 7.0  # β² may be this much larger, which is about a thirtieth of the probability
_SPHERES = (1.0, 1.6)
_ROUNDS = 8
_MISSES = 2  # searches in a row that come back to a known point, after which a problem is left
_APART = 0.1  # the least distance between two design points


@dataclass(frozen=True)
class Competitors:
    """Further `points`, each of the problem `owner`; and for each problem, whether g has holes nearby."""

    owner: Array
    points: DesignPoints
    undefined: Array


@dataclass(frozen=True)
class _Leads:
    owner: Array
    direction: Array
    radius: Array


def _leads(state: LimitState, points: DesignPoints) -> tuple[_Leads, Array]:
    """The rays that meet the surface sooner than the known plane, and where g is no number within β."""
    side, distance = np.where(points.beta < 0, -1.0, 1.0), np.abs(points.beta)
    fixed = compass(state.dimension, min(state.dimension, 4))[:, :, None]
    rays = np.hstack([np.broadcast_to(fixed, (*fixed.shape[:2], state.size)), (side * points.alpha)[:, None]])
    towards = -side * dot(rays, points.alpha[:, None])
    far = np.full(towards.shape, np.nan)
    for sphere in _SPHERES[::-1]:
        radius = np.minimum(sphere * np.sqrt(distance**2 + _REACH_SQUARED), REACH)
        far = np.where(~(side * state.value(rays * radius) > 0), radius, far)
    ray, owner = np.nonzero(far * towards < np.maximum(distance, 0.5 * far))
    direction, undefined = rays[:, ray, owner], np.zeros(state.size, dtype=bool)
    if not owner.size:
        return _Leads(owner, direction, np.empty(0)), undefined
    leading = state.take(owner)
    undefined[owner[np.isnan(leading.value(direction * distance[owner]))]] = True
    radius = crossing(leading, side[owner], direction, 0.0, far[ray, owner], rounds=3)
    unexplained = radius * towards[ray, owner] < 0.9 * distance[owner]
    return take(_Leads(owner, direction, radius), np.flatnonzero(unexplained)), undefined


def _local(state: LimitState, side: Array, start: Array) -> DesignPoints:
    found = hlrf(state, start)
    if (rows := np.flatnonzero(~found.converged)).size:
        stuck, radius = state.take(rows), norm(start[:, rows])
        u = start[:, rows] / radius * crossing(stuck, side[rows], start[:, rows] / radius, 0.0, radius)
        put(found, rows, slide(stuck, side[rows], u))
    return found


def _search(state: LimitState, points: DesignPoints) -> Competitors:
    leads, undefined = _leads(state, points)
    side = np.where(points.beta < 0, -1.0, 1.0)
    known, misses = [points.u], np.zeros(state.size, dtype=int)
    owners, found = [np.empty(0, dtype=int)], [unsolved(state.dimension, 0)]
    for _ in range(_ROUNDS):
        if not leads.owner.size:
            break
        best = least(leads.radius, leads.owner)
        rows = leads.owner[best]
        new = _local(state.take(rows), side[rows], leads.direction[:, best] * leads.radius[best])
        fresh = new.converged & (side[rows] * new.beta > 0)
        for u in known:
            fresh &= ~(norm(new.u - u[:, rows]) < _APART)
        owners.append(rows[fresh])
        found.append(take(new, np.flatnonzero(fresh)))
        known.append(np.full_like(points.u, np.nan))
        known[-1][:, rows[fresh]] = found[-1].u
        misses[rows] = np.where(fresh, 0, misses[rows] + 1)
        latest = known[-1][:, leads.owner]
        spent = (leads.radius * dot(leads.direction, latest) >= 0.9 * dot(latest, latest)) | (
            misses[leads.owner] >= _MISSES
        )
        spent[best] = True
        leads = take(leads, np.flatnonzero(~spent))
    return Competitors(np.concatenate(owners), join(found), undefined)


def competitors(state: LimitState, points: DesignPoints) -> Competitors:
    """Other local design points of problems whose `points` have converged to a finite β."""
    parts = []
    with np.errstate(all="ignore"):
        for part in chunks(state.size, 512):
            found = _search(state.take(part), take(points, part))
            parts.append(Competitors(part[found.owner], found.points, found.undefined))
    whole = join(parts)
    return Competitors(whole.owner, join([part.points for part in parts]), whole.undefined)
