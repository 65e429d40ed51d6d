"""Load cases: each is one choice of which intermittent loads are on.

A load with arrival rate κ and mean duration 1/μ is on with probability κ/(κ+μ). While it is on, it takes
a new value at the rate κ + μ, so that the two multiply to κ.
"""

from dataclasses import dataclass

import numpy as np

from calib_core._arrays import Array, spread
from calib_core._timevariant.model import Model
from calib_core._timevariant.processes import Jumps


@dataclass(frozen=True)
class Tracks:
    """What is followed through time: one structure in one load case."""

    structure: Array
    on: Array  # (source, track)


def all_cases(model: Model) -> Tracks:
    """Every load case of every structure, those with the fewest loads first."""
    switching = [k for k, source in enumerate(model.sources) if source.switches]
    choices = np.arange(2 ** len(switching))
    on = np.ones((len(model.sources), len(choices)), dtype=bool)
    for bit, k in enumerate(switching):
        on[k] = (choices >> bit) & 1
    on = on[:, np.argsort(on.sum(axis=0), kind="stable")]
    return Tracks(np.repeat(np.arange(model.size), len(choices)), np.tile(on, model.size))


def coincidence(model: Model, tracks: Tracks, t: Array) -> Array:
    """The probability of each track's load case."""
    probability = np.ones(len(t))
    for k, on in enumerate(tracks.on):
        process = model.process(k, tracks.structure, t)
        if isinstance(process, Jumps) and process.duration is not None:
            odds = process.rate * process.duration
            probability *= np.where(on, odds, 1.0) / (1 + odds)
    return probability


def jump_rate(model: Model, tracks: Tracks, t: Array, alpha: Array) -> Array:
    """The summed rates of the loads that are on and that g depends on."""
    total = np.zeros(len(t))
    for k, source in enumerate(model.sources):
        process = model.process(k, tracks.structure, t)
        assert isinstance(process, Jumps)
        rate = process.rate if process.duration is None else process.rate + 1 / process.duration
        total += spread(rate, len(t)) * (tracks.on[k] & (alpha[source.coordinate] != 0))
    return total
