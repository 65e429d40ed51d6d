"""The report of `check`: the reliability of a set under one choice of factors."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from calib_core._calibration.assessment import Assessment
from calib_core._calibration.objectives import summary
from calib_core._report.cases import design_point_table, five_factor_table
from calib_core._report.characteristics import characteristic_table
from calib_core._report.content import Heading, Report, Table
from calib_core._report.reliability_charts import reliability_charts
from calib_core._report.structures import (
    counted,
    period,
    structure_notices,
    structure_records,
    structure_table,
)
from calib_core._report.systems import system_tables
from calib_core._study.structure_set import StructureSet

_FEW = 12  # structures, which the headline then lists one by one


def factor_table(study: StructureSet, results: Mapping[str, Assessment]) -> Table:
    """The factors of each result, whose keys are the columns' titles."""
    columns = {title.lower(): list(result.factors.values()) for title, result in results.items()}
    ranges = [
        "{:g} to {:g}".format(*factor.bounds) if factor.free else "fixed"
        for factor in study.spec.factors.values()
    ]
    frame = pd.DataFrame({"factor": list(study.spec.factors), **columns, "range": ranges})
    headings = {title.lower(): Heading(title, ".4f") for title in results}
    return Table(
        "factors", "Factors", "", frame, headings | {"factor": Heading("Factor"), "range": Heading("Range")}
    )


def summary_table(study: StructureSet, results: Mapping[str, Assessment]) -> Table:
    """β's statistics in each result, whose keys are the rows' titles."""
    rows = []
    for title, result in results.items():
        beta = result.reliability.beta
        worst = study.layout.names[np.nanargmin(beta)] if np.isfinite(beta).any() else ""
        rows.append({"factors": title, **summary(study, beta), "worst": worst})
    headings = {
        "factors": Heading("Factors"),
        "mean_beta": Heading("Mean β", ".3f"),
        "std_beta": Heading("Std", ".3f"),
        "min_beta": Heading("Lowest", ".3f"),
        "max_beta": Heading("Highest", ".3f"),
        "objective": Heading("Objective", ".4f"),
        "worst": Heading("Worst structure"),
    }
    note = f"β over {period(study)}; the mean and the standard deviation are weighted."
    return Table("summary", "Reliability", note, pd.DataFrame(rows), headings)


def detail_tables(study: StructureSet, result: Assessment) -> tuple[Table, ...]:
    """The five factors, the design points and the characteristic values behind a result."""
    characteristics = characteristic_table(study, result.factors, result.sizes.z)
    return (
        five_factor_table(study, result),
        *system_tables(study, result),
        design_point_table(study, result),
        characteristics,
    )


def check_report(study: StructureSet, result: Assessment) -> Report:
    structures, results = structure_table(study, result), {"Today": result}
    headline = [factor_table(study, results)] if result.factors else []
    headline.append(summary_table(study, results))
    if study.size <= _FEW:
        brief = structures.frame[["name", "beta", "pf", "status"]]
        headline.append(Table("brief", "Each structure", "", brief, structures.headings))
    return Report(
        verb="check",
        study=study,
        question=f"What is the reliability of {counted(study.size)} over {period(study)}?",
        method=result.method,
        factors=result.factors,
        summary=summary(study, result.reliability.beta),
        ok=not result.reliability.status.any(),
        warnings=(*study.notices, *structure_notices(study, result)),
        headline=tuple(headline),
        tables=(structures, *detail_tables(study, result)),
        charts=lambda: reliability_charts(study, result),
        fields=lambda: {"structures": structure_records(study, result)},
    )
