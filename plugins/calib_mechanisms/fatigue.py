"""Fatigue."""

import numpy as np

from calib_core import Numbers


def paris(
    t: Numbers,
    *,
    initial_size: Numbers,
    C: Numbers,
    m: Numbers,
    stress_range: Numbers,
    cycle_rate: Numbers,
    geometry: Numbers = 1.0,
) -> Numbers:
    """The size of a crack that grows by the law of Paris and Erdogan; infinite once it has run away.

    da/dN = C (geometry · stress_range · √(πa))^m, with N = cycle_rate · t.
    """
    k = 1 - m / 2
    growth = C * (geometry * stress_range * np.sqrt(np.pi)) ** m * cycle_rate * t * initial_size**-k
    with np.errstate(divide="ignore", over="ignore"):
        curved = np.log1p(np.maximum(k * growth, -1.0)) / np.where(k == 0, 1.0, k)
        return initial_size * np.exp(np.where(k == 0, growth, curved))
