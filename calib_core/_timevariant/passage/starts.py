"""Where sampling starts: a bump at each term's design point, in its load case and at its time."""

import numpy as np
from scipy.special import log_ndtr, ndtri

from calib_core._arrays import Array, take
from calib_core._reliability.mixture import Bump
from calib_core._timevariant.factored import Cases
from calib_core._timevariant.passage.events import expected_ends
from calib_core._timevariant.passage.first_failure import FirstFailure

_MOST = 12
_NEGLIGIBLE = 1e-4


def usable(cases: Cases) -> Cases:
    """The rows that have a design point, rounded so that no last digit can change a sample."""
    known = np.isfinite(cases.local_beta) & np.isfinite(cases.u).all(axis=0) & (cases.coincidence > 0)
    cases = take(cases, np.flatnonzero(known)[np.argsort(cases.structure[known], kind="stable")])
    cases.u[:] = np.where(cases.local_beta > 0, np.round(cases.u, 2), 0.0)
    return cases


def _in_time(integrand: FirstFailure, cases: Cases) -> tuple[Array, Array]:
    """The centre and the spread of the coordinate that places an interval's end."""
    life, ends = integrand.subject.life, expected_ends(integrand.subject, cases.on).sum(axis=0)
    width = np.clip((np.nan_to_num(cases.time_factor / life, nan=1.0) * ends + 1) / (ends + 1), 1e-4, 1.0)
    place = np.clip(cases.critical_time / life, 0.7 * width, 1 - 0.7 * width)
    centre = ndtri(np.where(width > 0.7, 0.5, place))
    spread = np.clip(width * np.sqrt(2 * np.pi) * np.exp(centre**2 / 2), 0.1, 1.0)
    return np.round(centre, 2), np.round(np.where(np.abs(centre) > 1, np.minimum(spread, 0.8), spread), 2)


def starts(integrand: FirstFailure, cases: Cases) -> list[Bump]:
    """Bumps from one structure's `usable` rows."""
    if not cases.structure.size:
        return []
    counts = np.nan_to_num(
        cases.coincidence * cases.sorm * (1 + cases.jump_rate * cases.time_factor), nan=1.0
    )
    logs = np.log(np.maximum(counts, 1e-300)) + log_ndtr(-cases.local_beta)
    terms = np.exp(np.round(logs - logs.max(), 2))
    rows = np.argsort(-terms, kind="stable")[:_MOST]
    if integrand.timed:
        times, durations = _in_time(integrand, cases)
    bumps = []
    for row in rows[terms[rows] > _NEGLIGIBLE]:
        centre, axes, spreads = np.zeros(integrand.dimension), [], []
        centre[: integrand.physical] = cases.u[integrand.coordinates, row]
        # Failures lie just beyond the design point, in a layer that is thinner the farther out it is.
        if (beta := float(np.sqrt(centre @ centre))) > 1 and not integrand.subject.smooth:
            axes.append(centre / beta)
            spreads.append(min(0.25 + 0.15 * integrand.timed + 0.9 / beta, 0.9))
            centre *= 1 + 0.7 / (beta + 0.5) / beta
        if integrand.timed:
            centre[-1] = times[row]
            axes.append(np.eye(integrand.dimension)[-1])
            spreads.append(durations[row])
        on = np.where(cases.on[integrand.subject.switching, row], 0.97, 0.03)
        # The terms count every crossing, so the small ones may matter more than they seem to.
        share = float(terms[row] ** 0.75)
        bumps.append(Bump(share, centre, np.reshape(axes, (len(axes), len(centre))), np.array(spreads), on))
    return bumps
