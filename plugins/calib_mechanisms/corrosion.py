"""Corrosion of steel."""

import numpy as np

from calib_core import Numbers
from calib_mechanisms._ranges import positive


def power_law(t: Numbers, *, coefficient: Numbers, exponent: Numbers = 1.0, delay: Numbers = 0.0) -> Numbers:
    """Loss that grows as a power of the time since a coating failed.

    loss = coefficient · max(t − delay, 0)^exponent

    Units: `delay`, the coating's life, is a time; `coefficient` is a length per time^exponent. Bare steel in
    sea water has `exponent` 0.82, and a `coefficient` of mean 0.0844 and standard deviation 0.0565, in mm
    and years.
    Range: exponent > 0. The loss is 0 up to `delay`.
    Source: Melchers (1995), as quoted by Rackwitz and El-Meligy (1997), section 4.2.
    """
    return coefficient * np.maximum(t - delay, 0.0) ** np.maximum(exponent, 1e-300)


def rebar_section(t: Numbers, *, diameter: Numbers, rate: Numbers, initiation: Numbers = 0.0) -> Numbers:
    """The share of a reinforcing bar's section that is left, under uniform corrosion after initiation.

    share = max(1 − 2 · rate · max(t − initiation, 0) / diameter, 0)²

    Units: `rate` is the loss of radius, in the unit of `diameter` per time; 1 µA/cm² is 0.0116 mm a year.
    `initiation` is a time, such as that from `chloride_time`.
    Range: diameter > 0 and rate ≥ 0. It does not cover pitting. Mean rates run from 0.001 mm a year in
    class XC1 to 0.07 in XS3, with a cov of 0.6 to 0.9.
    Source: the geometry of a round bar; rates from the JCSS Probabilistic Model Code.
    """
    return np.maximum(1 - 2 * rate * np.maximum(t - initiation, 0.0) / positive(diameter), 0.0) ** 2
