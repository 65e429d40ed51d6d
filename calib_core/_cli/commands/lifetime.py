"""`calib lifetime`."""

from typing import Annotated

import typer

import calib_core
from calib_core._cli.verb import add_verb
from calib_core._messages import Progress


def _lifetime(
    study: "calib_core.Study",
    progress: Progress,
    *,
    also: Annotated[
        list[str] | None,
        typer.Option(
            metavar="METHOD",
            help="Add a quick estimate of the mean life: laplace, sampling or bound. Repeatable.",
        ),
    ] = None,
) -> "calib_core.Result":
    """Find each structure's failure time, given any observations, and its size of least cost."""
    return calib_core.lifetime(study, also=also or (), progress=progress)


def register(app: typer.Typer) -> None:
    add_verb(app, "lifetime", _lifetime)
