"""`calib list`."""

import json
from typing import Annotated

import typer

from calib_core._cli.verb import JsonOption, PluginOption
from calib_core._messages import StudyError, suggest


def _list(
    what: Annotated[str | None, typer.Argument(metavar="[sets|plugins]", help="List only these.")] = None,
    plugins: PluginOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the shipped sets, and what the plugins contribute."""
    from calib_core._study.reading import read_document, shipped_sets
    from calib_core._study.registry import load_registry

    if what not in (None, "sets", "plugins"):
        raise StudyError(
            f'calib list: "{what}" is not a choice.{suggest(what, ["sets", "plugins"], or_list=True)}'
        )
    registry = load_registry(plugins or ())
    sets = [
        {"name": name, "title": read_document(path).data["title"]} for name, path in shipped_sets().items()
    ]
    models = [
        {"kind": found.kind, "name": found.name, "summary": found.summary, "package": found.package}
        for found in registry.contributions
    ]
    for notice in registry.notices:
        typer.echo(f"Warning: {notice.message}", err=True)
    if as_json:
        chosen = {key: rows for key, rows in (("sets", sets), ("plugins", models)) if what in (None, key)}
        typer.echo(json.dumps({"format": 1, **chosen}))
        return
    if what != "plugins":
        typer.secho("Sets", bold=True)
        for entry in sets:
            typer.echo(f"  {entry['name']:<22}{entry['title']}")
    for kind in dict.fromkeys(model["kind"] for model in models if what != "sets"):
        typer.secho(f"{kind.capitalize()}s", bold=True)
        for model in models:
            if model["kind"] == kind:
                typer.echo(f"  {model['name']:<22}{model['summary']}")


def register(app: typer.Typer) -> None:
    app.command("list")(_list)
