"""The search for the free factors, within their bounds, on a cheap stand-in for β."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from calib_core._arrays import Array
from calib_core._calibration.engine import BetaOfSize
from calib_core._calibration.objectives import objective
from calib_core._calibration.sizing import trial_sizes
from calib_core._study.structure_set import StructureSet


@dataclass(frozen=True)
class Optimum:
    """All the factors, fixed ones too."""

    factors: dict[str, float]
    converged: bool


def optimise(study: StructureSet, beta_of: BetaOfSize) -> Optimum:
    free = {name: factor for name, factor in study.spec.factors.items() if factor.free}
    bounds = np.array([factor.bounds for factor in free.values()])
    low, width = bounds[:, 0], bounds[:, 1] - bounds[:, 0]
    target, weights = study.setting("calibration", "target"), study.layout.weights

    def factors_at(shares: Array) -> dict[str, float]:
        return study.present_factors | dict(zip(free, (low + width * shares).tolist(), strict=True))

    def cost(shares: Array) -> float:
        beta = beta_of(trial_sizes(study, factors_at(shares)).z)
        known = np.isfinite(beta)
        return objective(beta[known], target[known], weights[known]) if weights[known].any() else 0.0

    start = np.clip(
        (np.array([factor.value for factor in free.values()]) - low) / np.maximum(width, 1e-300), 0, 1
    )
    found = minimize(
        cost, start, method="SLSQP", bounds=[(0, 1)] * len(free), options={"ftol": 1e-12, "maxiter": 300}
    )
    return Optimum(factors_at(found.x), bool(found.success))
