"""`calib_core.testing`, `calib new plugin` and the model reference."""

import runpy
import subprocess
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

import calib_mechanisms.degradation
from calib_core import Distribution, Jumps, distribution, hookimpl, scalar_only
from calib_core.testing import check_plugin
from support import ROOT, calib


def findings(hook, function, example):
    module = ModuleType("acme")
    setattr(module, hook, hookimpl(lambda: [function]))
    try:
        check_plugin(module, {function.__name__: example})
    except AssertionError as error:
        return str(error)
    return ""


def _in_place(t, k):
    t *= k
    return t


@pytest.mark.parametrize(
    ("body", "said"),
    [
        (lambda t, k: k * np.sqrt(t), ""),
        (lambda t, k: k * np.log(t), "it gives -inf at t = 0, k = 2"),
        (lambda t, k: t * np.sqrt(k - 1), "it gives nan at t = 50, k = 0.8987"),
        (lambda t, k: np.exp(t * k), "it gives inf at t = 5000"),
        (lambda t, k: max(t, k), "it raises ValueError for arrays, so it may need @scalar_only"),
        (lambda t, k: t * np.mean(k), "with arrays for k it differs from one call for each value"),
        (lambda t, k: np.outer(t, k).squeeze(), "its result is not one number for each set of arguments"),
        (_in_place, "it changes its argument t"),
        (lambda t, k: t * np.random.default_rng().normal(k), "Randomness belongs in a variable"),
    ],
)
def test_the_checks_find_a_mechanism_s_faults(body, said):
    def loss(t, *, k):
        """A loss."""
        return body(t, k)

    found = findings("calib_mechanisms", loss, {"k": 2})
    assert said in found and bool(found) == bool(said)


def test_the_checks_want_a_docstring_and_an_example():
    @scalar_only
    def capacity(width, strength):
        return max(width, strength)

    assert findings("calib_functions", capacity, {"strength": 1, "width": 2}).startswith(
        "capacity: it has no docstring"
    )
    capacity.__doc__ = "The larger."
    assert findings("calib_functions", capacity, {"strength": 1, "width": 2}) == ""
    assert "needs typical values for strength" in findings("calib_functions", capacity, {"width": 2})
    assert 'Did you mean "width"?' in findings("calib_functions", capacity, {"with": 2})
    check_plugin(calib_mechanisms.degradation, {"type_a": {"c": 0.1}, "type_b": {"c": 0.1}})


class _Loose(Distribution):
    def __init__(self, size):
        self.size = size

    def from_normal(self, u):
        return self.size * np.exp(u)


@pytest.mark.parametrize(
    ("body", "said"),
    [
        (lambda size: {"a": Jumps(distribution("gamma", mean=size, cov=0.3), 1.0)}, ""),
        (lambda size: distribution("gamma", mean=size, cov=0.3), "it must return Jumps"),
        (lambda size: Jumps(_Loose(size), 1.0), "must be a dataclass that holds all its arrays"),
        (lambda size: Jumps(_Loose(-size), 1.0), "must rise with u"),
        (lambda size: Jumps(distribution("gamma", mean=1, cov=0.3), -size), "is negative"),
    ],
)
def test_the_checks_find_a_load_model_s_faults(body, said):
    def crowd(*, size):
        """A load."""
        return body(size)

    found = findings("calib_load_models", crowd, {"size": 2})
    assert said in found and bool(found) == bool(said)


def test_the_example_is_what_new_plugin_writes():
    assert calib("new", "plugin", "calib-example").status == 0
    written = [path for path in Path().rglob("*") if path.is_file()]
    assert len(written) == 5
    for path in written:
        assert path.read_text("utf-8") == (ROOT / "plugins" / path).read_text("utf-8"), path


@pytest.mark.slow
def test_a_new_plugin_passes_its_tests():
    assert calib("new", "plugin", "Quay-2").status == 0
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider"]
    ran = subprocess.run(command, cwd="Quay-2", capture_output=True, text=True, check=False)
    assert "3 passed" in ran.stdout, ran.stdout


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("my plugin", "starts with a letter"),
        ("numpy", "is taken"),
        ("class", "is taken"),
        ("mine", "exists already"),
        ("mine/notes/x", "cannot be written"),
    ],
)
def test_new_plugin_refuses_and_leaves_nothing(name, said):
    Path("mine").mkdir()
    Path("mine/notes").write_text("keep")
    ran = calib("new", "plugin", name)
    assert ran.status == 2 and said in ran.err
    assert sorted(path.as_posix() for path in Path().rglob("*")) == ["mine", "mine/notes"]


def test_the_model_reference_is_that_of_the_docstrings():
    script = runpy.run_path(str(ROOT / "docs" / "make_models.py"))
    page = (ROOT / "docs" / "models.md").read_text(encoding="utf-8")
    assert page == script["reference"](), "Run: python docs/make_models.py"
    for model in script["built_in"]():
        assert all(model.section(label) for label in ("Units", "Range", "Source")), model.name
        assert "=" in model.docstring.split("\n\n")[1], model.name
