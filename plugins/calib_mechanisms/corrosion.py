"""Corrosion of steel."""

import numpy as np

from calib_core import Numbers


def power_law(t: Numbers, *, coefficient: Numbers, exponent: Numbers = 1.0, delay: Numbers = 0.0) -> Numbers:
    """Loss that grows as a power of the time since `delay`.

    loss = coefficient · max(t − delay, 0)^exponent
    """
    return coefficient * np.maximum(t - delay, 0.0) ** exponent
