"""Ingress into concrete."""

import numpy as np
from scipy.special import erfc

from calib_core import Numbers


def chloride(t: Numbers, *, surface: Numbers, depth: Numbers, diffusion: Numbers) -> Numbers:
    """The chloride content at a depth, by Fick's second law.

    content = surface · erfc(depth / (2 √(diffusion · t))). Source: Rackwitz and Balaji Rao (1999).
    """
    return surface * erfc(depth / np.maximum(2 * np.sqrt(diffusion * t), 1e-300))
