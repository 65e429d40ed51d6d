"""`calib run`."""

import typer

import calib_core
from calib_core._cli.verb import add_verb
from calib_core._messages import Progress


def _run(study: "calib_core.Study", progress: Progress) -> "calib_core.Result":
    """Calibrate the free factors, and write the workbook."""
    return calib_core.calibrate(study, progress=progress)


def register(app: typer.Typer) -> None:
    add_verb(app, "run", _run)
