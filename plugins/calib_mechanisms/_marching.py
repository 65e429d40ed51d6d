"""Integrates dZ/dY = g(Z) for many problems at once, by separating the variables: Y = ∫ dZ / g(Z).

Z = initial ± scale · (exp(v) − 1) turns growth over many decades into a few panels in v. Each problem
marches on with panels of its own width until the integral passes Y, and is then solved within the last
panel. The result is smooth to about 1e-11, which the solver's differences need.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import chebyshev

from calib_core import Numbers
from calib_mechanisms._ranges import HUGE

Array: TypeAlias = np.ndarray[Any, Any]

_NODES = chebyshev.chebpts2(17)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, 16))
_TO_INTEGRAL = chebyshev.chebint(_TO_SERIES, lbnd=-1)
_WEIGHTS = _TO_INTEGRAL.sum(axis=0)
_END = np.log(HUGE)
_TOLERANCE = 1e-11
_MOST_PANELS = 400


def _within(values: Array, wanted: Array) -> Array:
    """Where in [−1, 1] the integral of the polynomial through `values` reaches `wanted`."""
    series, integral = np.tensordot(_TO_SERIES, values, 1), np.tensordot(_TO_INTEGRAL, values, 1)
    low, high = np.full(wanted.shape, -1.0), np.ones(wanted.shape)
    x = np.clip(2 * wanted / integral.sum(axis=0) - 1, -1, 1)
    for _ in range(60):
        miss = chebyshev.chebval(x, integral, tensor=False) - wanted
        low, high = np.where(miss < 0, x, low), np.where(miss < 0, high, x)
        newton = x - miss / chebyshev.chebval(x, series, tensor=False)
        x, before = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2), x
        if not (np.abs(x - before) > 1e-10).any():
            break
    return x


def march(growth: Callable[[Numbers], Numbers], initial: Numbers, exposure: Numbers) -> Array:
    """Z at Y = `exposure`. Once Z has run away it is `HUGE` times its start, and rises in step with Y."""
    with np.errstate(all="ignore"):
        start = np.asarray(initial, dtype=float)
        speed = np.asarray(growth(start), dtype=float)
        start, speed, exposure = np.broadcast_arrays(start, speed, exposure)
        scale = np.where(start == 0, 1.0, np.abs(start)) * np.sign(speed) * np.sign(exposure)
        wanted, turn = np.abs(exposure), np.sign(exposure)
        nodes = (_NODES.reshape(-1, *[1] * start.ndim) + 1) / 2

        v, done, last_rate = np.zeros(start.shape), np.zeros(start.shape), np.zeros(start.shape)
        width, last = np.ones(start.shape), np.ones((len(_NODES), *start.shape))
        found, stuck = np.zeros(start.shape, dtype=bool), np.zeros(start.shape, dtype=bool)
        active = np.abs(scale) > 0
        for _ in range(_MOST_PANELS):
            if not active.any():
                break
            at = v + width * nodes
            rate = scale * turn * np.exp(at) / growth(start + scale * np.expm1(at))  # dY/dv
            values = rate * width / 2
            panel = np.tensordot(_WEIGHTS, values, 1)
            error = np.abs(np.tensordot(_TO_SERIES[-2:], values, 1)).sum(axis=0) / (_TOLERANCE * wanted)
            # Near a root of g, Z itself has too few digits for that tolerance, and no need of it.
            error /= 1 + 1e-4 * (1 + v) * panel / (width * wanted) * (start + scale * np.expm1(v) != 0)
            good = active & (rate >= 0).all(axis=0) & (error <= 1) & (panel <= 100 * wanted)
            ends = good & (done + panel >= wanted)
            goes_on = good & ~ends
            last, found = np.where(ends, values, last), found | ends
            v, done = np.where(goes_on, v + width, v), np.where(goes_on, done + panel, done)
            last_rate = np.where(goes_on, rate[-1], last_rate)
            shrink = np.fmin(0.3, np.sqrt(wanted / np.where(np.isfinite(panel) & (panel > 0), panel, np.nan)))
            change = np.where(good, np.clip(0.9 * error ** (-1 / 12), 1.0, 3.0), shrink)
            width = np.where(active & ~ends, np.minimum(width * change, _END - v), width)
            stuck |= active & ~ends & (width <= 1e-13 * v)
            active &= ~ends & ~stuck

        v = np.where(found, v + width * (_within(last, np.where(found, wanted - done, 1.0)) + 1) / 2, v)
        # Where no panel fits, Z has slowed to a halt, or g has stopped it at a step, or else it has run away.
        slowness = last_rate * v / done
        barred = scale * turn * growth(start + scale * np.expm1(v * (1 + 1e-11))) <= 0
        away = stuck & ~((slowness > 1e4) | (barred & (slowness > 1e-6)))
        change = np.where(away, HUGE * wanted / done, np.expm1(v))
        return np.where(active, np.nan, start + scale * change)
