"""Finding plugins, and what happens when one is broken."""

import importlib.metadata
import sys
from pathlib import Path

import pytest

from calib_core import load_study
from support import STANDARD, calib, simple

HALVING = """
from calib_core import hookimpl

def halving(t, *, half_time=1.0):
    "Halves."
    return 0.5 ** (t / half_time)

@hookimpl
def calib_mechanisms():
    return [halving]
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Puts a package where Python finds it, with its entry point."""
    site, names = tmp_path / "site", []
    site.mkdir()
    monkeypatch.syspath_prepend(site)

    def put(name, code):
        (info := site / f"{name}-2.5.dist-info").mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 2.5\n")
        (info / "entry_points.txt").write_text(f"[calib]\n{name} = {name}\n")
        (site / f"{name}.py").write_text(code)
        names.append(name)
        importlib.invalidate_caches()
        importlib.metadata.MetadataPathFinder().invalidate_caches()

    Path("uses.toml").write_text(
        "format = 1\n" + simple("6*m - X", '[mechanisms]\nm.model = "halving"', X=STANDARD)
    )
    Path("plain.toml").write_text("format = 1\n" + simple("3 - X", X=STANDARD))
    yield put
    for name in names:
        sys.modules.pop(name, None)


def test_an_installed_plugin_is_used_listed_and_recorded(install):
    install("acme", HALVING)
    assert calib("check", "uses.toml", "--json").json["summary"]["min_beta"] == pytest.approx(3)
    listed = calib("list").out
    assert "Mechanisms of acme 2.5\n  halving(half_time=1)\n      Halves." in listed
    (entry,) = calib("list", "halving", "--json").json["plugins"]
    assert entry["parameters"] == [{"name": "half_time", "kind": "number", "required": False, "default": 1}]
    assert [(used.package, used.version) for used in load_study("uses.toml")._set.plugins] == [
        ("acme", "2.5")
    ]


def test_list_explains_one_model():
    assert "Source: Rackwitz" in calib("list", "paris").out and "geometry(a)=1" in calib("list", "paris").out
    assert "heavy industry" in calib("list", "imposed_floor").out
    assert "Degradation laws of calib" in calib("list", "plugins").out
    assert 'Did you mean "paris"?' in calib("list", "pariss").err


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("import absent_solver" + HALVING, "import: ModuleNotFoundError: No module named 'absent_solver'"),
        ("raise SystemExit('no licence')", "import: SystemExit: no licence"),
        ("def (", "import: SyntaxError"),
        (HALVING.replace("[halving]", "[halving, 1 / 0]"), "hand over its models: ZeroDivisionError"),
        (HALVING.replace("[halving]", "halving"), "hand over its models: TypeError: calib_mechanisms must"),
    ],
)
@pytest.mark.parametrize("installed", [True, False])
def test_a_broken_plugin_breaks_only_the_studies_that_use_it(install, code, cause, installed):
    install("acme", code if installed else HALVING.replace("halving", "other"))
    Path("mine.py").write_text(code)
    name, options = ("acme", []) if installed else ("mine.py", ["--plugin", "mine.py"])
    plain, uses = (calib("check", study, "--json", *options) for study in ("plain.toml", "uses.toml"))
    assert (plain.status, [warning["code"] for warning in plain.json["warnings"]]) == (0, ["plugin_failed"])
    assert uses.status == 2 and '"halving" is not a mechanism' in uses.err
    for ran in (plain, uses, calib("list", *options)):
        assert f"The plugin {name} failed to {cause}" in ran.err


@pytest.mark.parametrize(
    ("code", "said"),
    [
        (HALVING, 'Both acme and mine.py provide the mechanism "halving".'),
        (HALVING.replace("halving", "paris"), 'Both calib and mine.py provide the mechanism "paris".'),
        (
            HALVING.replace("halving", "exp").replace("mechanisms", "functions"),
            "Both Calib itself and mine.py",
        ),
        (
            HALVING.replace("calib_mechanisms", "calib_mechanism"),
            'mine.py implements "calib_mechanism", which is not a hook. Did you mean "calib_mechanisms"?',
        ),
        (HALVING.replace("@hookimpl", ""), "mine.py has calib_mechanisms without @hookimpl"),
    ],
)
def test_a_duplicate_name_or_a_misspelt_hook_names_the_packages(install, code, said):
    install("acme", HALVING)
    Path("mine.py").write_text(code)
    ran = calib("check", "plain.toml", "--plugin", "mine.py")
    assert ran.status == 2 and said in ran.err


@pytest.mark.parametrize(
    ("signature", "said"),
    [
        ("t, *, scale=1", 'its parameter "scale" is named like a key'),
        ("t, *, model=1", 'its parameter "model" is named like a key'),
        ("*, half_time=1", "it must take t first"),
        ("t, **others", "which **others does not allow"),
    ],
)
def test_a_model_that_cannot_be_called_is_refused_where_it_is_used(install, signature, said):
    install("acme", HALVING.replace("t, *, half_time=1.0", signature))
    assert calib("check", "plain.toml", "--json").status == 0
    assert said in calib("check", "uses.toml").err and said in calib("list").err


def test_a_file_is_read_afresh_and_known_by_its_digest(install):
    versions = set()
    for factor in (0.5, 0.4):
        Path("mine.py").write_text(HALVING.replace("0.5", str(factor)))
        ran = calib(
            "check", "uses.toml", "--json", "--plugin", "mine.py", "--plugin", Path("mine.py").resolve()
        )
        assert ran.json["summary"]["min_beta"] == pytest.approx(6 * factor)
        versions.add(load_study("uses.toml", plugins=["mine.py"])._set.plugins[0].version)
    assert len(versions) == 2 and not Path("__pycache__").exists()
    assert "no such Python file" in calib("check", "plain.toml", "--plugin", "absent.py").err


@pytest.mark.parametrize(
    "tables",
    [
        'plugins = ["mine.py"]',
        '[mechanisms]\nm.model = "mine.py"',
        '[mechanisms]\nm.model = "mine:halving"',
        '[formulas]\nm = "__import__(mine)"',
        '[mechanisms]\nm = { model = "separable", growth = "lambda Z: __import__(\'mine\')" }',
    ],
)
def test_a_study_cannot_load_code(tables, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path)
    Path("mine.py").write_text("open('loaded', 'w').close()" + HALVING)
    Path("s.toml").write_text("format = 1\n" + simple("3 - X", tables, X=STANDARD))
    assert calib("check", "s.toml").status == 2 and not Path("loaded").exists()
