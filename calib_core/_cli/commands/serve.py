"""`calib serve`."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from calib_core._messages import StudyError


def _serve(
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Listen here. Any address but loopback needs a token.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free port.")] = 8000,
    data: Annotated[Path, typer.Option(metavar="FOLDER", help="Keep the runs here.")] = Path("calib-data"),
    token: Annotated[
        str | None, typer.Option(envvar="CALIB_TOKEN", metavar="TEXT", help="A secret that users must give.")
    ] = None,
    allow_host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Also answer to this host name. Repeatable.")
    ] = None,
    jobs: Annotated[int, typer.Option(min=1, metavar="N", help="Jobs that run at once.")] = 2,
    time_limit: Annotated[float, typer.Option(min=0.1, metavar="SECONDS", help="For each job.")] = 1800,
    memory_limit: Annotated[int, typer.Option(min=1, metavar="MB", help="For each job.")] = 4096,
    upload_limit: Annotated[int, typer.Option(min=1, metavar="MB", help="For each request.")] = 50,
    queue_limit: Annotated[int, typer.Option(min=1, metavar="N", help="Jobs that may wait.")] = 50,
) -> None:
    """Serve Calib to a browser, and its API to programs."""
    if missing := [
        name for name in ("fastapi", "uvicorn", "psutil", "python_multipart") if not find_spec(name)
    ]:
        raise StudyError(
            f"calib serve needs the `serve` extra ({', '.join(missing)} not found). "
            'In Calib\'s folder, run: pip install ".[serve]"'
        )
    from calib_core._server.app import serve
    from calib_core._server.settings import Limits, Settings

    limits = Limits(
        seconds=time_limit, memory=memory_limit, upload=upload_limit, queue=queue_limit, jobs=jobs
    )
    names = tuple(allow_host or ())
    serve(
        Settings(host=host, port=port, data=data, limits=limits, token=token or None, names=names),
        lambda link: typer.echo(f"Calib is at {link}\nRuns are kept in {data.resolve()}. Ctrl-C stops it."),
    )


def register(app: typer.Typer) -> None:
    app.command("serve")(_serve)
