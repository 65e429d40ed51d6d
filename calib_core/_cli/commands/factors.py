"""`calib factors`."""

import typer

import calib_core
from calib_core._cli.verb import add_verb
from calib_core._messages import Progress


def _factors(study: "calib_core.Study", progress: Progress) -> "calib_core.Result":
    """Size each structure to the target, and derive design values, α, γ and ψ₀."""
    return calib_core.factors(study, progress=progress)


def register(app: typer.Typer) -> None:
    add_verb(app, "factors", _factors)
