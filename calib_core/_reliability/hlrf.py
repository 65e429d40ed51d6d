"""The fast solver: Hasofer–Lind–Rackwitz–Fiessler iteration with a line search.

Each step aims at the point nearest the origin on the tangent plane of g. It is kept if it lowers the
merit ½|u|² + c|g| (Zhang and Der Kiureghian 1995), and halved if not, or if g is not finite there.
"""

import numpy as np

from calib_core._arrays import Array, dot
from calib_core._probability.distribution import REACH
from calib_core._reliability.limit_state import DesignPoints, LimitState, unsolved

TOLERANCE = 2e-4  # on the step in u; the error of β is about its square
_LONGEST_STEP = 8.0
_SHORTEST_SHARE = 2.0**-9
_ITERATIONS = 60


def hlrf(state: LimitState, start: Array) -> DesignPoints:
    """Iterate from `start`. Problems leave the loop as they converge or stall."""
    found = unsolved(state.dimension, state.size)
    active: Array = np.arange(state.size)
    u = start
    g, gradient = state.linearise(u)
    share: Array = np.ones(state.size)
    for _ in range(_ITERATIONS):
        slope = np.sqrt(dot(gradient, gradient))
        beta = (g - dot(gradient, u)) / slope
        step = gradient * (-beta / slope) - u
        length, radius2 = np.sqrt(dot(step, step)), dot(u, u)
        done = length < TOLERANCE
        going = ~done & np.isfinite(length) & (share > _SHORTEST_SHARE) & (radius2 < REACH**2)
        if not going.all():
            ended, kept = np.flatnonzero(done), np.flatnonzero(going)
            found.beta[active[ended]] = beta[ended]
            found.alpha[:, active[ended]] = gradient.take(ended, axis=1) / slope[ended]
            found.converged[active[ended]] = True
            if not kept.size:
                break
            state = state.take(kept)
            active, u, g, gradient, step, share, slope, beta, length, radius2 = (
                a.take(kept, axis=-1)
                for a in (active, u, g, gradient, step, share, slope, beta, length, radius2)
            )
        trial = u + step * (share * np.minimum(1.0, _LONGEST_STEP / length))
        trial_g, trial_gradient = state.linearise(trial)
        penalty = (2 * np.maximum(np.sqrt(radius2), np.abs(beta)) + 1) / slope
        gain = (radius2 - dot(trial, trial)) / 2 + penalty * (np.abs(g) - np.abs(trial_g))
        trial_slope2 = dot(trial_gradient, trial_gradient)
        better = (gain > 0) & (trial_slope2 > 0) & (trial_slope2 < np.inf)
        if better.all():
            u, g, gradient = trial, trial_g, trial_gradient
        else:
            u, g = np.where(better, trial, u), np.where(better, trial_g, g)
            gradient = np.where(better, trial_gradient, gradient)
        share = np.where(better, np.minimum(1.0, 1.5 * share), share / 2)
    return found
