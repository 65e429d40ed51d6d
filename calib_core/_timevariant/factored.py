"""The factored failure probability (Rackwitz and El-Meligy 1997), with the standing term.

    pf = Σ p · λ · C_SORM · Φ(−β(τ*)) · C_T  +  Σ p · C_SORM · Φ(−β(τ*))

The sums run over the load cases. The first counts failures at a load's jump; the second is failure at the
start, or by ageing between jumps, and is the only one where there is no load process.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from calib_core._arrays import Array, log_sum
from calib_core._probability.distribution import REACH
from calib_core._reliability.curvature import curvatures
from calib_core._reliability.limit_state import Status
from calib_core._reliability.sorm import SormMethod, correction
from calib_core._timevariant.concerns import Concern
from calib_core._timevariant.critical_time import critical_times
from calib_core._timevariant.load_cases import all_cases, coincidence, jump_rate
from calib_core._timevariant.model import Model


@dataclass(frozen=True, kw_only=True)
class Method:
    """The study's choices of method."""

    sorm: SormMethod = "breitung"
    time_factor: Literal["integral", "asymptotic"] = "integral"


@dataclass(frozen=True)
class Cases:
    """The five factors, one entry for each load case of each structure, in the structures' order."""

    structure: Array
    on: Array  # (source, case)
    mode: Array  # the mode of a system that the design point belongs to
    coincidence: Array
    jump_rate: Array
    sorm: Array
    local_beta: Array
    time_factor: Array
    critical_time: Array
    u: Array  # (coordinate, case), as are the next two
    alpha: Array
    design_point: Array


@dataclass(frozen=True)
class Reliability:
    """One entry for each structure. `beta` and the probabilities are NaN where `status` is not OK."""

    beta: Array
    pf: Array
    pf_jumps: Array
    status: Array
    concerns: Array
    continued: Array  # β, continued smoothly past the method's range; for the optimiser only


@dataclass(frozen=True)
class Factored:
    """The reliability of a batch, and its terms."""

    reliability: Reliability
    cases: Cases


def no_cases(model: Model) -> Cases:
    """The terms of a method that has none."""
    none, points = np.empty(0), np.empty((len(model.names), 0))
    indices, on = np.empty(0, dtype=int), np.empty((len(model.sources), 0), dtype=bool)
    return Cases(indices, on, indices, none, none, none, none, none, none, points, points, points)


def _continued(log_pf: Array, lowest_beta: Array, has_jumps: bool) -> Array:
    """β up to pf = ½; then its tangent in ln pf, which goes on falling with the local β."""
    beta = -ndtri_exp(np.minimum(log_pf, 0.0))
    if has_jumps:
        beyond = -(log_pf - np.log(0.5)) * np.sqrt(np.pi / 2)
        beta = np.where(beyond < 0, beyond + np.minimum(lowest_beta, 0.0), beta)
    return np.clip(beta, -REACH, REACH)


def _total(model: Model, cases: Cases, converged: Array, concerns: Array) -> Reliability:
    size, owner = model.size, cases.structure
    standing = np.log(cases.coincidence * cases.sorm) + log_ndtr(-cases.local_beta)
    crossings = cases.jump_rate * cases.time_factor
    log_pf = log_sum(standing + np.log1p(crossings), owner, size)
    pf_jumps = np.bincount(owner, np.exp(standing) * crossings, size)
    lowest = np.full(size, np.inf)
    np.fmin.at(lowest, owner, cases.local_beta)

    status = np.full(size, Status.OK)
    status[log_pf == -np.inf] = Status.CANNOT_FAIL
    status[log_pf >= 0] = Status.OUT_OF_RANGE
    status[owner[~converged & (cases.coincidence > 0)]] = Status.NOT_CONVERGED
    flags = np.where(pf_jumps > 0.1, Concern.HIGH_PROBABILITY, 0)
    np.bitwise_or.at(flags, owner, concerns)
    ok = status == Status.OK
    continued = _continued(log_pf, lowest, bool(model.sources))
    return Reliability(
        beta=np.where(ok, -ndtri_exp(log_pf), np.nan),
        pf=np.where(ok, np.exp(log_pf), np.nan),
        pf_jumps=np.where(ok, pf_jumps, np.nan),
        status=status,
        concerns=np.where(ok, flags, 0),
        continued=np.where(status == Status.NOT_CONVERGED, np.nan, continued),
    )


def factored(model: Model, method: Method) -> Factored:
    """The factored failure probability of each structure over its life."""
    with np.errstate(all="ignore"):
        tracks = all_cases(model)
        critical = critical_times(model, tracks)
        points, t, size = critical.points, critical.time, len(tracks.structure)
        sorm, concerns = np.ones(size), np.zeros(size, dtype=int)
        rows = np.flatnonzero(np.isfinite(points.beta) & points.converged)
        if method.sorm != "none" and rows.size:
            kappa = curvatures(
                model.at(tracks.structure[rows], t[rows], tracks.on[:, rows]), points.u[:, rows]
            )
            second = correction(method.sorm, points.beta[rows], kappa)
            sorm[rows] = np.exp(second.log_factor)
            concerns[rows] = second.undefined * Concern.SORM_UNDEFINED
        cases = Cases(
            structure=tracks.structure,
            on=tracks.on,
            mode=np.zeros(size, dtype=int),
            coincidence=coincidence(model, tracks, t),
            jump_rate=jump_rate(model, tracks, t, points.alpha),
            sorm=sorm,
            local_beta=points.beta,
            time_factor=critical.time_factor,
            critical_time=t,
            u=points.u,
            alpha=model.importance(tracks.structure, points.alpha),
            design_point=model.values(tracks.structure, t, tracks.on, points.u),
        )
        return Factored(_total(model, cases, points.converged, concerns), cases)
