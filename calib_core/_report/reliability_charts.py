"""The charts of a set's β."""

from calib_core._calibration.assessment import Assessment
from calib_core._report.content import Chart
from calib_core._study.structure_set import StructureSet


def reliability_charts(
    study: StructureSet, result: Assessment, present: Assessment | None = None
) -> tuple[Chart, ...]:
    return ()
