"""A calibration: optimise on the curves β(z), solve afresh there, and repeat if the curves were off."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from calib_core._arrays import Array
from calib_core._calibration.assessment import Assessment
from calib_core._calibration.engine import BetaOfSize, Engine
from calib_core._calibration.optimiser import optimise
from calib_core._messages import Notice
from calib_core._reliability.limit_state import Status
from calib_core._study.structure_set import StructureSet

_ROUNDS = 6


@dataclass(frozen=True)
class Calibration:
    present: Assessment
    optimal: Assessment
    notices: tuple[Notice, ...]


def _corrected(curves: BetaOfSize, offset: Array, z: Array) -> Array:
    return curves(z) + offset


def calibrate(study: StructureSet, engine: Engine) -> Calibration:
    """The best values of the study's free factors, of which there must be some."""
    if study.spec.calibration.target is None:
        raise study.document.error(("calibration", "target"), "a calibration needs a target β, such as 3.8.")
    if not any(batch.design for batch in study.batches):
        raise study.document.error(
            ("limit_states",), "a calibration needs design equations for the factors to act in."
        )
    present = engine.assess(study.present_factors, "Today's factors")
    # NaN leaves a structure out. One that is out of range today stays in, to draw the factors its way.
    offset = np.where(present.reliability.status == Status.CANNOT_FAIL, np.nan, 0.0)
    notices = []
    for _ in range(_ROUNDS):
        curves = engine.beta_of
        optimum = optimise(study, partial(_corrected, curves, offset))
        optimal = engine.assess(optimum.factors, "Calibrated factors")
        fresh, expected = optimal.reliability, _corrected(curves, offset, optimal.sizes.z)
        ok = fresh.status == Status.OK
        error = np.sqrt(study.layout.weights[ok] @ (fresh.beta - expected)[ok] ** 2)
        if (ok == np.isfinite(expected)).all() and error < engine.agreement:
            break
        offset = fresh.beta - engine.beta_of(optimal.sizes.z)
    else:
        optimum = replace(optimum, converged=False)
    if not optimum.converged:
        notices.append(
            Notice("optimiser_not_converged", "The search did not settle: these factors may not be the best.")
        )
    return Calibration(present, optimal, tuple(notices))
