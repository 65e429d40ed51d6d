"""Would sampling about the design points miss part of the failure domain?

Scouts are points with enlarged standard deviations, at all times and in all load cases. One that fails,
though it lies short of the tangent plane of every design point, starts a search of its own. If that ends
at a new point which matters, or nowhere, the design points are in doubt.
"""

import numpy as np
from scipy.special import log_ndtr

from calib_core._arrays import Array, dot, norm
from calib_core._reliability.hlrf import hlrf
from calib_core._timevariant.factored import Cases
from calib_core._timevariant.load_cases import Tracks, coincidence
from calib_core._timevariant.model import Model

_SCOUTS = 384
_FOLLOWED = 10  # of each structure's unexplained scouts, those nearest the origin
_NEGLIGIBLE = np.log(1e-3)  # of the likeliest design point's probability
_APART = 2.0  # standard deviations: a bump covers what is nearer


def _pairs(owner: Array, others: Array) -> tuple[Array, Array]:
    """Every pair of an entry of `owner` and one of the sorted `others` that are equal."""
    first, last = np.searchsorted(others, owner), np.searchsorted(others, owner, side="right")
    left = np.repeat(np.arange(len(owner)), last - first)
    return left, np.arange(len(left)) + (last - np.cumsum(last - first))[left]


def doubtful(model: Model, cases: Cases) -> Array:
    """For each structure, whether scouts found failures that these design points do not account for."""
    doubt, dimension = np.zeros(model.size, dtype=bool), len(model.names)
    chances = np.full(model.size, -np.inf)
    np.maximum.at(chances, cases.structure, np.log(cases.coincidence) + log_ndtr(-cases.local_beta))
    reach = np.sqrt(-2 * chances)  # no design point that matters is much farther
    if not (structures := np.flatnonzero((reach > 1.2) & (reach < np.inf))).size:
        return doubt

    random = np.random.default_rng(0)
    normals = random.standard_normal((dimension, _SCOUTS)) * random.uniform(0.4, 1.0, _SCOUTS)
    shares = np.clip(random.uniform(-0.1, 1.4, _SCOUTS), 1e-6, 1.0)
    switches = np.array([source.switches for source in model.sources], dtype=bool)
    load_cases = (random.random((len(switches), _SCOUTS)) < 0.6) | ~switches[:, None]
    owner, scout = np.repeat(structures, _SCOUTS), np.tile(np.arange(_SCOUTS), len(structures))
    u = normals[:, scout] * np.maximum(reach[owner], 2.0)
    t, on = shares[scout] * model.life[owner], load_cases[:, scout]
    rows = np.flatnonzero(~(model.at(owner, t, on).value(u) > 0))

    left, right = _pairs(owner[rows], cases.structure)
    centres = cases.u[:, right]
    beyond = dot(u[:, rows[left]], centres) >= norm(centres) * (norm(centres) - 0.3)
    rows = rows[np.bincount(left, beyond, len(rows)) == 0]
    rows = rows[np.lexsort((norm(u[:, rows]), owner[rows]))]
    rows = rows[np.arange(len(rows)) - np.searchsorted(owner[rows], owner[rows]) < _FOLLOWED]
    if not rows.size:
        return doubt

    owner, u, t, on = owner[rows], u[:, rows], t[rows], on[:, rows]
    state = model.at(owner, t, on)
    found = hlrf(state, u)
    left, right = _pairs(owner, cases.structure)
    covered = np.bincount(left, norm(found.u[:, left] - cases.u[:, right]) < _APART, len(rows)) > 0
    chance = np.log(coincidence(model, Tracks(owner, owner, on), t)) + log_ndtr(-found.beta)
    new = found.converged & ~covered & (chance > chances[owner] + _NEGLIGIBLE)
    # Where the search is lost, a scout counts if it still fails at a radius that holds some probability.
    nearer = u * np.minimum(1.0, np.sqrt(reach[owner] ** 2 + dimension + 10) / norm(u))
    doubt[owner[new | ~found.converged & ~(state.value(nearer) > 0)]] = True
    return doubt
