"""`calib check`."""

import typer

import calib_core
from calib_core._cli.verb import add_verb
from calib_core._messages import Progress


def _check(study: "calib_core.Study", progress: Progress) -> "calib_core.Result":
    """Find the reliability of every structure under today's factors."""
    return calib_core.check(study, progress=progress)


def register(app: typer.Typer) -> None:
    add_verb(app, "check", _check)
