"""The reliability over the remaining life, given the study's observations (Hergenröder et al. 1989, eq. 18).

    pf = P(start < T ≤ life, observations) / P(T > start, observations)

It is a first-passage probability. Every size uses the same random numbers, so that β is smooth in z.
"""

import numpy as np

from calib_core._arrays import Array
from calib_core._lifetime.failure_time import WITHIN
from calib_core._lifetime.fates import subdivided
from calib_core._lifetime.mixtures import Gaussian, draw
from calib_core._lifetime.observations import check_observations
from calib_core._lifetime.posterior import Posterior
from calib_core._lifetime.rare_failures import with_rare_failures
from calib_core._lifetime.routes import IMPOSSIBLE, Outcome, by_best_route, outcome
from calib_core._lifetime.structure import Structure
from calib_core._lifetime.tally import Tally, tallied
from calib_core._probability.distribution import REACH
from calib_core._reliability.limit_state import Status
from calib_core._study.schema import Spec
from calib_core._study.sized import Sized
from calib_core._timevariant.factored import Factored, Reliability, no_cases

NAME = "updated"

_COV, _SIMULATED_COV = 0.003, 0.01  # of pf


def applies(spec: Spec) -> bool:
    return bool(spec.observations)


def _steps(posterior: Posterior, mixture: tuple[Gaussian, ...], times: Array) -> tuple[Array, bool]:
    """The times, halved until that hardly changes pf; and whether it came to that."""
    u, log_weight = draw(mixture, 32, stream=0)
    weight, before = np.exp(log_weight + posterior.log_likelihood(u)), np.nan
    for _ in range(8):
        cumulative = Tally(times, posterior.route.fates(u, times).tally(weight)[None]).cumulative[-1]
        if cumulative == before or abs(np.log(cumulative / before)) < 0.005 * max(1.0, cumulative):
            return times, True
        times, before = subdivided(times, 2), cumulative
    return times, False


def _remaining(posterior: Posterior) -> Outcome:
    if not posterior.possible:
        return IMPOSSIBLE
    structure, traits = posterior.structure, posterior.route.traits
    times = np.append(structure.start + (structure.life - structure.start) * WITHIN[:-1], structure.life)
    failing = posterior.failure_region(times[[0, -1]] if traits.sharp else times[::2])
    mixture = *failing.mixture, failing.mixture[-1], *posterior.region.mixture, *posterior.others
    times, settled = (times[[0, -1]], True) if traits.sharp else _steps(posterior, mixture, times)

    def excess(tally: Tally) -> float:
        if traits.simulates:
            return float(tally.cov[-1] / _SIMULATED_COV * (tally.failed[-1] > 0.05))
        return float(tally.cov[-1] / _COV)

    tally = tallied(posterior, mixture, times, excess, each=4 * traits.least, most=8 * traits.most)
    if traits.simulates:
        tally = with_rare_failures(posterior, tally, cov=_SIMULATED_COV)
    return outcome(posterior, tally, settled=settled)


def reliability_of(outcomes: list[Outcome]) -> Reliability:
    """The structures' outcomes side by side."""
    beta, pf = np.array([(one.beta, one.pf) for one in outcomes]).reshape(-1, 2).T
    status, concerns = np.array([(one.status, one.concerns) for one in outcomes], dtype=int).reshape(-1, 2).T
    continued = np.select(
        [status == Status.CANNOT_FAIL, status == Status.OUT_OF_RANGE], [REACH, -REACH], beta
    )
    return Reliability(beta, pf, np.full(len(pf), np.nan), status, concerns, continued)


def analyse(model: Sized) -> Factored:
    """One structure after another: here the batch is each one's sample."""
    check_observations(model)
    structures = (Structure(model.batch, row, z) for row, z in zip(model.rows, model.z, strict=True))
    return Factored(reliability_of([by_best_route(one, _remaining) for one in structures]), no_cases(model))
