"""Warnings and errors on standard error: wrapped for a terminal, and one to a line for a program."""

import shutil
import sys
import textwrap

import typer


def _fitted(message: str) -> str:
    if not sys.stderr.isatty():
        return message
    wrapper = textwrap.TextWrapper(
        shutil.get_terminal_size().columns - 1,
        subsequent_indent="  ",
        break_long_words=False,  # a path or an option stays whole, to be copied
        break_on_hyphens=False,
    )
    return "\n".join(map(wrapper.fill, message.splitlines()))


def warn(message: str) -> None:
    typer.secho(_fitted(f"Warning: {message}"), err=True, fg="yellow")


def refuse(message: str) -> None:
    typer.echo(_fitted(message), err=True)
