"""The `calib` command."""

import io
import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

from calib_core._cli import commands
from calib_core._messages import StudyError


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"calib {version('calib')}")
        raise typer.Exit


def _top(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    """Calibrate a design code's partial factors. Try: calib run eurocode"""


def build_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False
    )
    app.callback()(_top)
    for module in pkgutil.iter_modules(commands.__path__):
        import_module(f"{commands.__name__}.{module.name}").register(app)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Exits with 0 when done, 1 when some structure's status is not ok, and 2 on bad input."""
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe's code page has no β.
        if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
            stream.reconfigure(encoding="utf-8")
    try:
        build_app()(arguments, prog_name="calib")
    except StudyError as error:
        typer.echo(str(error), err=True)
        sys.exit(2)
