"""The critical time τ*, at which β(τ) is least, and the time factor C_T = ∫ Φ(−β(τ)) dτ / Φ(−β(τ*)).

The integrand can be a narrow spike while β(τ) is smooth, so it is β that is interpolated, and the panels
are halved only where their error matters to the integral.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from calib_core._arrays import Array, least, log_sum, put, take
from calib_core._probability.distribution import REACH
from calib_core._reliability.design_point import design_points
from calib_core._reliability.limit_state import DesignPoints
from calib_core._reliability.panels import STEPS, Panels, first_panels, refine
from calib_core._timevariant.load_cases import Tracks
from calib_core._timevariant.model import Model

_GAUSS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(12)
_FINE = np.linspace(0.0, 1.0, 129)
_TOLERANCE = 0.01  # on a panel's parabola, as a share of the integral; the quartic is several times better
_HARMLESS = 3.0  # an unsolved time does no harm if its best point is this much farther than β(τ*)


@dataclass(frozen=True)
class Critical:
    """For each track, τ*, the design point there, and C_T."""

    time: Array
    points: DesignPoints
    time_factor: Array


def _floor(panels: Panels) -> Array:
    """The lowest that β can be in each panel."""
    rises = np.diff(panels.values, axis=0)
    turns = (rises.max(axis=0) > 1e-6) & (rises.min(axis=0) < -1e-6)
    return panels.values.min(axis=0) - np.where(turns, panels.error, 0.0)


def _log_integral(panels: Panels, size: int) -> Array:
    beta = np.maximum(panels.inside((_GAUSS + 1) / 2), _floor(panels))
    logs = log_ndtr(-beta) + np.log(_GAUSS_WEIGHTS[:, None] / 2 * panels.width)
    return log_sum(logs.ravel(), np.tile(panels.owner, len(_GAUSS)), size)


def _too_coarse(panels: Panels, size: int) -> Array:
    floor, error, logs = _floor(panels), panels.error, log_ndtr(-panels.values)
    total = log_sum((logs + np.log(panels.width / 5)).ravel(), np.tile(panels.owner, 5), size)
    share = np.exp(np.minimum(log_ndtr(-floor) + np.log(panels.width) - total[panels.owner], 3.0))
    doubt = np.minimum(1.0, (np.maximum(floor, 0.0) + 1) * error)
    steep = (np.ptp(logs, axis=0) > 25) & (share > 1e-3)
    lowest = np.full(size, np.inf)
    np.minimum.at(lowest, panels.owner, panels.values.min(axis=0))
    dip = (floor < lowest[panels.owner]) & (error > 2e-3)
    return ((share * doubt > _TOLERANCE) | steep | dip) & (lowest[panels.owner] < REACH)


def _lowest(panels: Panels) -> tuple[Array, Array]:
    """For each track, the share of the life at which β is least, and a start for the search there."""
    # Where β is level, the latest time is taken.
    tilted = panels.values - 1e-9 * (panels.start + panels.width * STEPS[:, None])
    rows = least(tilted.min(axis=0), panels.owner)
    best, node = take(panels, rows), tilted[:, rows].argmin(axis=0)
    share = STEPS[node]
    if (inner := np.flatnonzero(_floor(best) < best.values.min(axis=0))).size:
        share[inner] = _FINE[take(best, inner).inside(_FINE).argmin(axis=0)]
    return best.start + best.width * share, best.states[:, node, np.arange(len(rows))]


def critical_times(model: Model, tracks: Tracks) -> Critical:
    """Follow each track through the life."""
    life, size = model.life[tracks.structure], len(tracks.structure)
    if not model.ages:
        return Critical(life, design_points(model.at(tracks.structure, life, tracks.on)), life)

    unsolved = np.full(size, np.inf)

    def solve(owner: Array, share: Array, start: Array | None) -> DesignPoints:
        state = model.at(tracks.structure[owner], share * life[owner], tracks.on[:, owner])
        return design_points(state, start=start)

    def sample(owner: Array, share: Array, start: Array | None) -> tuple[Array, Array]:
        points = solve(owner, share, start)
        lost = ~points.converged
        np.minimum.at(unsolved, owner[lost], np.nan_to_num(points.beta[lost], nan=-np.inf))
        return np.clip(np.nan_to_num(points.beta, nan=REACH), -REACH, REACH), points.u

    panels = first_panels(sample, np.arange(size), np.zeros(size), np.ones(size))
    panels = refine(sample, panels, lambda found: _too_coarse(found, size), depth=24)
    share, start = _lowest(panels)
    points = solve(np.arange(size), share, start)
    lost = np.flatnonzero(unsolved < points.beta + _HARMLESS)
    put(points, lost, DesignPoints(points.beta[lost], points.alpha[:, lost], np.zeros(len(lost), dtype=bool)))
    peak = log_ndtr(-np.clip(points.beta, -REACH, REACH))
    return Critical(share * life, points, life * np.exp(np.minimum(_log_integral(panels, size) - peak, 0.0)))
