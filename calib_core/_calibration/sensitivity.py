"""How the calibrated factors move with the assumptions: each is lowered and raised, and all is run again."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from calib_core._calibration.assumptions import Assumption, assumptions, varied
from calib_core._calibration.engine import engine_for
from calib_core._calibration.runner import Calibration, calibrate
from calib_core._messages import Progress, StudyError, silent
from calib_core._study.executor import run_tasks
from calib_core._study.structure_set import StructureSet


@dataclass(frozen=True)
class Rerun:
    """The free factors, which are NaN where there is a `fault`, and the codes of the run's warnings."""

    factors: Mapping[str, float]
    fault: str = ""
    codes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Effect:
    """`swing` is the largest change of any factor either way; NaN if neither run gave factors."""

    assumption: Assumption
    lower: Rerun
    higher: Rerun
    swing: float


@dataclass(frozen=True)
class Sensitivity:
    """`effects` are ranked, the largest first."""

    base: Calibration
    factors: Mapping[str, float]  # the free ones, calibrated
    change: float
    effects: tuple[Effect, ...]


def _fault(calibration: Calibration, base_lacks: int) -> str:
    if not calibration.settled:
        return "The search did not settle."
    if not calibration.feasible:
        return "The constraints cannot be met."
    if (lacks := calibration.without_beta) != base_lacks:
        return f"The structures without a β are {lacks:,}, where they were {base_lacks:,}."
    return ""


def _rerun(study: StructureSet, task: tuple[Assumption, float, Mapping[str, float], int]) -> Rerun:
    assumption, by, start, base_lacks = task
    try:
        changed = study.changed(varied(study, assumption, by))
        found = calibrate(changed, engine_for(changed), start=start, optimum_only=True)
    except StudyError as error:
        return Rerun(dict.fromkeys(start, np.nan), error.problems[0].replace(", --set", "", 1))
    fault, codes = _fault(found, base_lacks), tuple(notice.code for notice in found.notices)
    return Rerun({name: np.nan if fault else found.optimal.factors[name] for name in start}, fault, codes)


def sensitivity_of(
    study: StructureSet, *, change: float, by_row: bool = False, progress: Progress = silent
) -> Sensitivity:
    """Calibrate with each assumption in turn multiplied by 1 − `change` and by 1 + `change`."""
    if not 0 < change < 1:
        raise StudyError(f"change is {change:g}; it must lie between 0 and 1, as 0.1 does for 10 %.")
    if not (free := [name for name, factor in study.spec.factors.items() if factor.free]):
        raise study.document.error(("factors",), "a sensitivity needs a free factor to calibrate.")
    base = calibrate(study, engine_for(study, progress), progress=progress, optimum_only=True)
    factors, listed = {name: base.optimal.factors[name] for name in free}, assumptions(study, by_row=by_row)
    tasks = [(each, by, factors, base.without_beta) for each in listed for by in (1 - change, 1 + change)]
    runs = run_tasks(_rerun, study, tasks, stage="Assumptions", progress=progress)
    effects = []
    for assumption, lower, higher in zip(listed, runs[::2], runs[1::2], strict=True):
        moves = [abs(run.factors[name] - factors[name]) for run in (lower, higher) for name in free]
        effects.append(Effect(assumption, lower, higher, float(np.fmax.reduce(moves))))
    effects.sort(key=lambda effect: -np.nan_to_num(effect.swing, nan=np.inf))
    return Sensitivity(base, factors, change, tuple(effects))
