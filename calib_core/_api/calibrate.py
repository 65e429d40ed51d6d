"""`calib run`."""

from dataclasses import replace
from pathlib import Path

from calib_core._api.check import check
from calib_core._api.result import Result
from calib_core._api.study import Study, prepared
from calib_core._calibration import runner
from calib_core._calibration.engine import engine_for
from calib_core._messages import Notice, Progress, silent
from calib_core._report.run import run_report


def calibrate(study: Study | str | Path, *, progress: Progress | None = None) -> Result:
    """The free factors that bring the structures closest to the target. With none, this is `check`."""
    structures = prepared(study)
    if any(factor.free for factor in structures.spec.factors.values()):
        return Result(
            run_report(structures, runner.calibrate(structures, engine_for(structures, progress or silent)))
        )
    report = check(Study(structures), progress=progress)._report
    notice = Notice("no_free_factor", "The study has no free factor, so this is a check of it as it stands.")
    return Result(replace(report, verb="run", warnings=(notice, *report.warnings)))
