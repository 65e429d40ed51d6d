"""`calib run`."""

from enum import StrEnum
from typing import Annotated

import typer

import calib_core
from calib_core._cli.verb import add_verb
from calib_core._messages import Progress


class _Scope(StrEnum):
    SPOT = "spot"
    ALL = "all"
    NONE = "none"


def _run(
    study: "calib_core.Study",
    progress: Progress,
    *,
    verify: Annotated[
        _Scope, typer.Option(help="Which structures to simulate; spot picks twelve.", case_sensitive=False)
    ] = _Scope.SPOT,
    cov: Annotated[
        float | None,
        typer.Option(
            help="The coefficient of variation of a simulated pf: by default 0.05 in the spot check, "
            "and otherwise 0.02."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same simulations.")] = 0,
) -> "calib_core.Result":
    """Calibrate the free factors, and write the workbook."""
    return calib_core.calibrate(study, verify=verify.value, cov=cov, seed=seed, progress=progress)


def register(app: typer.Typer) -> None:
    add_verb(app, "run", _run)
