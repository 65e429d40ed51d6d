"""The report of `run`: the factors today and calibrated, and β before and after."""

from calib_core._calibration.objectives import summary
from calib_core._calibration.runner import Calibration
from calib_core._report.check import detail_tables, factor_table, summary_table
from calib_core._report.content import Report
from calib_core._report.reliability_charts import reliability_charts
from calib_core._report.structures import (
    counted,
    period,
    structure_notices,
    structure_records,
    structure_table,
)
from calib_core._study.structure_set import StructureSet


def run_report(study: StructureSet, calibration: Calibration) -> Report:
    present, optimal = calibration.present, calibration.optimal
    results = {"Today": present, "Calibrated": optimal}
    target = study.setting("calibration", "target")
    aim = f"β = {target[0]:g}" if target.min() == target.max() else "their target β"
    return Report(
        verb="run",
        study=study,
        question=f"Which factors bring {counted(study.size)} closest to {aim} over {period(study)}?",
        method=optimal.method,
        factors=optimal.factors,
        summary=summary(study, optimal.reliability.beta),
        ok=not optimal.reliability.status.any(),
        warnings=(
            *study.notices,
            *calibration.notices,
            *structure_notices(study, optimal, " under the calibrated factors"),
            *structure_notices(study, present, " under today's factors"),
        ),
        headline=(factor_table(study, results), summary_table(study, results)),
        tables=(structure_table(study, optimal, present), *detail_tables(study, optimal)),
        charts=lambda: reliability_charts(study, optimal, present),
        fields=lambda: {
            "present": {"factors": present.factors, "summary": summary(study, present.reliability.beta)},
            "structures": structure_records(study, optimal, present),
        },
    )
