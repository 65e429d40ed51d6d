"""Laws for strength that degrades with each load's intensity."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtr

from calib_core import Numbers, hookimpl


def type_a(strength: Numbers, load: Numbers, *, mean_strength: Numbers, c: Numbers) -> Numbers:
    """Strength left after cracking that grows with the load, so that every load does some damage.

    strength left = strength · exp(−c · load / mean_strength)

    Units: `c` is a pure number; `mean_strength` is the mean initial strength, which Calib supplies.
    Range: c ≥ 0, and loads well below the strength. The source's examples use c = 0.1.
    Source: Koike and Kameda (1973), eq. 18.
    """
    if np.any(np.less(c, 0)):
        raise ValueError("c must be 0 or more.")
    return strength * np.exp(-c * load / mean_strength)


def type_b(
    strength: Numbers, load: Numbers, *, mean_strength: Numbers, c: Numbers, xi: Numbers = 1.0
) -> Numbers:
    """Strength left where only loads near the strength do damage, as in concrete under compression.

    strength left = strength · Φ((xi − load / mean_strength) / c)

    Units: `c` and `xi` are pure numbers. A load of `xi` times the mean initial strength, which Calib
    supplies, halves the strength; `c` is the width of the transition.
    Range: c > 0, and xi several times c, so that a small load does no damage. The source's examples use
    c = 0.1 and xi = 1.
    Source: Koike and Kameda (1973), eq. 19.
    """
    if np.any(np.less_equal(c, 0) | np.less_equal(xi, 0)):
        raise ValueError("c and xi must be above 0.")
    return strength * ndtr((xi - load / mean_strength) / c)


@hookimpl
def calib_degradation_laws() -> list[Callable[..., Any]]:
    return [type_a, type_b]
