"""`calib compare`."""

from typing import Annotated

import typer

import calib_core
from calib_core._cli.verb import add_verb
from calib_core._messages import Progress


def _compare(
    study: "calib_core.Study",
    progress: Progress,
    *,
    only: Annotated[
        list[str] | None, typer.Option("--only", metavar="NAME", help="Run just this variant. Repeatable.")
    ] = None,
) -> "calib_core.Result":
    """Calibrate the study and each of its variants, side by side."""
    return calib_core.compare(study, only=only or None, progress=progress)


def register(app: typer.Typer) -> None:
    add_verb(app, "compare", _compare)
