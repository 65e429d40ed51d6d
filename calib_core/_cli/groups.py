"""Commands that have subcommands from several modules."""

import typer


def new_group(app: typer.Typer) -> typer.Typer:
    """`calib new`."""
    for group in app.registered_groups:
        if group.name == "new" and group.typer_instance is not None:
            return group.typer_instance
    commands = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    app.add_typer(commands, name="new", help="Write a study or a plugin to start from.")
    return commands
