"""Chooses the fastest way that is exact for a structure, and judges what comes of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from calib_core._lifetime.damage import Damage
from calib_core._lifetime.fates import Unsuitable
from calib_core._lifetime.overload import Overload
from calib_core._lifetime.posterior import UNLIKELY, Posterior
from calib_core._lifetime.simulated import Simulated
from calib_core._lifetime.structure import Structure
from calib_core._lifetime.tally import Tally
from calib_core._reliability.limit_state import Status
from calib_core._timevariant.concerns import Concern

T = TypeVar("T")

_ROUGH = 0.04  # a relative error of pf above this gets a warning; it is about 0.01 in β


def by_best_route(structure: Structure, work: Callable[[Posterior], T]) -> T:
    with np.errstate(all="ignore"):
        try:
            if Damage.suits(structure):
                return work(Posterior(structure, Damage(structure)))
            if Overload.suits(structure):
                return work(Posterior(structure, Overload(structure)))
        except Unsuitable:
            pass
        return work(Posterior(structure, Simulated(structure)))


@dataclass(frozen=True)
class Outcome:
    """The reliability from the start to the end of the life. The numbers are NaN unless `status` is OK."""

    status: Status
    concerns: Concern
    beta: float = np.nan
    pf: float = np.nan
    cov: float = np.nan  # the relative standard error of pf


IMPOSSIBLE = Outcome(Status.NOT_CONVERGED, Concern.UNLIKELY_OBSERVATION)


def outcome(posterior: Posterior, tally: Tally, *, settled: bool) -> Outcome:
    """What a tally says of the life, which is one of its times."""
    node = np.searchsorted(tally.times, posterior.structure.life)
    concerns = posterior.route.concerns | tally.concerns
    beta, pf, undefined = float(tally.beta[node]), float(tally.failed[node]), tally.undefined[node]
    for concern, applies in (
        (Concern.UNLIKELY_OBSERVATION, posterior.plausibility < UNLIKELY),
        (Concern.AMBIGUOUS_MEASUREMENT, bool(posterior.others)),
        (Concern.TIME_STEPS_TOO_COARSE, not settled),
        (Concern.UNDEFINED_SAMPLES, undefined > 0.01 * pf),
        (Concern.COV_NOT_REACHED, tally.cov[node] > _ROUGH * max(1.0, -beta)),
    ):
        concerns |= concern if applies else Concern(0)
    missed = pf == 0 and Concern.COV_NOT_REACHED in tally.concerns  # none was found, but some may fail
    if np.isnan(beta) or undefined > 0.5 * pf or missed:
        return Outcome(Status.NOT_CONVERGED, concerns)
    if not np.isfinite(beta):
        return Outcome(Status.CANNOT_FAIL if beta > 0 else Status.OUT_OF_RANGE, concerns)
    return Outcome(Status.OK, concerns, beta, pf, float(tally.cov[node] * min(1.0, tally.alive[node] / pf)))
