"""`calib sensitivity`."""

from typing import Annotated

import typer

import calib_core
from calib_core._cli.verb import add_verb
from calib_core._messages import Progress


def _sensitivity(
    study: "calib_core.Study",
    progress: Progress,
    *,
    change: Annotated[
        float,
        typer.Option("--change", metavar="SHARE", help="Lower and raise each assumption by this share."),
    ] = 0.1,
    by_row: Annotated[
        bool, typer.Option("--by-row", help="Vary a column's cells one row at a time, not all together.")
    ] = False,
) -> "calib_core.Result":
    """Rank the assumptions by how far they move the calibrated factors."""
    return calib_core.sensitivity(study, change=change, by_row=by_row, progress=progress)


def register(app: typer.Typer) -> None:
    add_verb(app, "sensitivity", _sensitivity)
