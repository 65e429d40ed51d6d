"""`calib new plugin`."""

import importlib.util
import keyword
import re
import secrets
import shutil
from importlib import resources
from pathlib import Path
from string import Template
from typing import Annotated

import typer

from calib_core._cli.groups import new_group
from calib_core._files import why_not_written
from calib_core._messages import StudyError

_FILES = {
    "pyproject.toml": "pyproject.toml",
    "README.md": "README.md",
    "study.toml": "study.toml",
    "models.py": "$module/__init__.py",
    "tests.py": "tests/test_$module.py",
}


def _words(folder: Path) -> dict[str, str]:
    """The models are named after the package, so that two new plugins can be installed together."""
    name, place = folder.name, f"calib new plugin {folder}"
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name):
        rule = (
            "a package's name starts with a letter, and has only a to z, digits, - and _, as calib-quay does."
        )
        raise StudyError(f"{place}: {rule}")
    if folder.exists():
        raise StudyError(f"{place}: this exists already. Choose another name.")
    module = name.lower().replace("-", "_")
    if keyword.iskeyword(module) or module in ("calib", "tests") or importlib.util.find_spec(module):
        raise StudyError(f'{place}: the name "{module}" is taken in this Python. Try calib-my-{name}.')
    return {"name": name, "module": module, "prefix": re.sub(r"^calib_(?=[a-z])", "", module)}


def _new_plugin(
    name: Annotated[Path, typer.Argument(metavar="NAME", help="The package and its folder, as calib-quay.")],
) -> None:
    """Write a plugin package, with models, a study and tests."""
    templates = resources.files("calib_core._cli") / "plugin_template"
    partial = name.parent / f".{secrets.token_hex(6)}.partial"
    try:
        words = _words(name)
        for source, target in _FILES.items():
            text = Template((templates / f"{source}.in").read_text(encoding="utf-8")).substitute(words)
            path = partial / Template(target).substitute(words)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8", newline="\n")
        partial.rename(name)
    except OSError as error:
        raise StudyError(
            f"calib new plugin {name}: it cannot be written: {why_not_written(error, name)}."
        ) from None
    finally:
        shutil.rmtree(partial, ignore_errors=True)
    steps = [f'cd "{name}"', 'python -m pip install -e ".[test]"', "python -m pytest", "calib run study.toml"]
    typer.echo(f"Wrote {name}. Its models are in {Path(words['module'], '__init__.py')}. Next:")
    typer.echo("\n".join(f"  {step}" for step in steps))


def register(app: typer.Typer) -> None:
    new_group(app).command("plugin")(_new_plugin)
