"""Short ways to write a study in a test, and to run the command line."""

import contextlib
import io
import json
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pytest

import calib_core
from calib_core._cli.main import main

ROOT = Path(__file__).parents[1]
STANDARD = '{ dist = "normal", mean = 0, std = 1 }'


def study(text, **options):
    """Load TOML text as a study; `format = 1` is supplied."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.toml")
        path.write_text("format = 1\n" + text, encoding="utf-8")
        return calib_core.load_study(path, **options)


def simple(g, extra="", **variables):
    """The text of a study with one limit state. Each variable is an inline table."""
    lines = "\n".join(f'"{name}" = {table}' for name, table in variables.items())
    return f'{extra}\n[variables]\n{lines}\n[limit_states.only]\ng = "{g}"\n'


def dist(family, mean, std):
    return f'{{ dist = "{family}", mean = {mean}, std = {std} }}'


def checked(text, **options):
    """The JSON's structures for this text."""
    return calib_core.check(study(text, **options)).to_dict()["structures"]


def problems(text, **options):
    """The messages with which this text is refused."""
    with pytest.raises(calib_core.StudyError) as caught:
        calib_core.check(study(text, **options))
    return list(caught.value.problems)


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


def calib(*arguments):
    """Run the command line in this process."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), pytest.raises(SystemExit) as ended:
        main([str(argument) for argument in arguments])
    return Ran(ended.value.code, out.getvalue(), err.getvalue())
