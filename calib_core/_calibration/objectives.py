"""How far a set's β lie from the target, and their summary."""

import numpy as np

from calib_core._arrays import Array
from calib_core._study.structure_set import StructureSet


def objective(beta: Array, target: Array, weights: Array) -> float:
    """Σ w (β − target)², with the weights normalised."""
    return float(weights @ (beta - target) ** 2 / weights.sum())


def summary(study: StructureSet, beta: Array) -> dict[str, float | None]:
    """The weighted statistics of the structures that have a β."""
    known = np.isfinite(beta)
    beta, weights, target = (
        beta[known],
        study.layout.weights[known],
        study.setting("calibration", "target")[known],
    )
    if not weights.any():
        return dict.fromkeys(("mean_beta", "std_beta", "min_beta", "max_beta", "objective"))
    mean = float(np.average(beta, weights=weights))
    return {
        "mean_beta": mean,
        "std_beta": float(np.sqrt(np.average((beta - mean) ** 2, weights=weights))),
        "min_beta": float(beta.min()),
        "max_beta": float(beta.max()),
        "objective": None if np.isnan(target).any() else objective(beta, target, weights),
    }
