"""Chemical ageing."""

import numpy as np

from calib_core import Numbers


def kachanov(t: Numbers, *, n: Numbers, damage_time: Numbers) -> Numbers:
    """The share of the strength that is left, by Kachanov's damage law.

    share = max(1 − (n+1) t / damage_time, 0)^(1/(n+1)). Source: Rackwitz and El-Meligy (1997), eq. 30.
    """
    return np.maximum(1 - (n + 1) * t / damage_time, 0.0) ** (1 / (n + 1))
