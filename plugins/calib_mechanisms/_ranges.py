"""Keeping parameters in range: a random one may leave it in a far tail, a wrong unit leaves it by far."""

import numpy as np

from calib_core import Numbers

HUGE = 1e30  # stands for "never" and "without end", so that formulas and gradients stay numbers


def positive(value: Numbers) -> Numbers:
    return np.maximum(value, 1 / HUGE)


def kelvin(temperature: Numbers) -> Numbers:
    """NaN below 150 K, which no structure meets and every temperature in °C does."""
    return np.where(temperature >= 150, temperature, np.nan)


def share(value: Numbers) -> Numbers:
    """Cut off at 0 and 1, and NaN above 2, which is a percentage."""
    return np.where(value <= 2, np.clip(value, 0.0, 1.0), np.nan)
