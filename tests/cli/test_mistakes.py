"""What a new user gets wrong, and what Calib then says."""

from pathlib import Path

import pytest

import calib_core
from support import calib

BEAM = """format = 1
[analysis]
life = 50
[constants]
L = 2
[variables]
R = { dist = "lognormal", mean = 1, cov = 0.1, fractile = 0.05 }
G = { dist = "normal", mean = 1, cov = 0.1, fractile = 0.5 }
[loads]
Q = { model = "renewal", rate = 1, dist = "gumbel", mean = 1, cov = 0.2 }
[factors]
gQ = { value = 2.5 }
[limit_states.beam]
g = "z*R - G - Q*L"
design = ["z*R - G - gQ*Q*L"]
[structures.use]
rows = [{ name = "a", weight = 1, family = "normal" }, { name = "b", weight = 1, family = "gumble" }]
"""


@pytest.fixture(autouse=True)
def beam():
    Path("beam.toml").write_text(BEAM)


def refusal(*arguments):
    ran = calib(*arguments)
    assert (ran.status, ran.out) == (2, "")
    return ran.err


def warnings(assignment):
    found = calib("check", "beam.toml", "--json", "--set", assignment).json["warnings"]
    return {warning["code"]: warning["message"] for warning in found}


@pytest.mark.parametrize(
    ("assignment", "expected"),
    [
        ("life=100", "Did you mean analysis.life?"),
        ("analysis.target=3.8", "Did you mean lifetime.target or calibration.target?"),
        ("gQ=1.6", "Did you mean factors.gQ.value?"),
        ("L=3", "Did you mean constants.L?"),
        ("factors.gQ=1.6", "or --set factors.gQ.value=1.5."),
        ("variables.G=1.2", "A plain number belongs in [constants]."),
        ("variables.Q.cov=0.3", "--set: variables.Q.dist: this key is missing. Did you mean loads.Q?"),
        ("variables.r.cov=0.3", "Did you mean variables.R?"),
        ("variables.G.dist=family", 'structures.use.rows.b.family: "gumble" is not a distribution.'),
        ("structures.use.rows.b.weight=-1", "structures.use.rows.b.weight: a weight is -1"),
        ("calibration.target=1e-4", "looks like a probability. Its β is 3.72."),
        ("lifetime.annual_target=1e-6", "looks like a probability. Its β is 4.75."),
        ("lifetime.target=38", "38 is none."),
        ("calibration.target=today", 'write "present".'),
        ("loads.Q.duration=1", "It is renewal(rate, dist)."),
        ("loads.Q.fractil=0.9", 'Did you mean "fractile"?'),
        ("calibration.group_by=used", 'is not a column of the structures. Did you mean "use"?'),
        ("analysis.life=50 years", "Leave out a unit"),
        ("analysis.life=", "it is empty."),
        ("limit_states.beam.g==z*R - Q", "a formula has no = in front."),
        ("limit_states.beam.g=z*R >= Q", "as a difference, such as R - S."),
        ("limit_states.beam.g=z R - Q", "Write * to multiply."),
        ("limit_states.beam.g=z*[R - G] - Q", "Brackets are round"),
        ("limit_states.beam.g=z*R - Q*L²", "Write a power as L^2."),
    ],
)
def test_a_wrong_value_gets_one_message_with_the_remedy(assignment, expected):
    (message,) = refusal("check", "beam.toml", "--set", assignment).splitlines()
    assert expected in message


def test_a_key_that_is_misspelt_in_every_entry_is_reported_once():
    Path("beam.toml").write_text(BEAM.replace("fractile", "fractil"))
    (message,) = refusal("check", "beam.toml").splitlines()
    assert message.endswith('Did you mean "fractile"? It stands in 2 entries.')


def test_an_override_that_changes_nothing_says_so():
    assert warnings("factors.gq.value=3")["unused_override"].endswith("Did you mean factors.gQ?")
    assert warnings("constants.l=3")["unused_override"].endswith("Did you mean constants.L?")
    Path("beam.toml").write_text('notes = "k is new"\n' + BEAM + '[variants.v]\nconstants.L = "2*m"')
    assert "unused_override" in warnings("constants.k=3")
    assert warnings("constants.m=3")["unused_override"].endswith("Only a variant uses it.")
    assert warnings("constants.L=3") == warnings("factors.gQ.value=3") == {}


def test_a_load_that_was_left_out_of_g():
    assert "the load Q" in warnings("limit_states.beam.g=z*R - G")["load_not_in_g"]


def test_a_duration_in_hours_where_time_is_in_years():
    Path("beam.toml").write_text(BEAM.replace('"renewal", rate = 1', '"intermittent", rate = 50'))
    assert "rate × duration is 400" in warnings("loads.Q.duration=8")["load_always_on"]
    assert "load_always_on" not in warnings("loads.Q.duration=8/8760")


def test_a_wrong_file_or_command():
    Path("notes.toml.txt").touch()
    assert 'Did you mean "beam.toml"?' in refusal("run", "beam")
    assert 'Did you mean "notes.toml.txt"?' in refusal("run", "notes.toml")
    assert "name is empty" in refusal("run", "")
    assert "calib run STUDY" in refusal("beam.toml")
    assert 'Did you mean "check"?' in refusal("chek", "beam.toml")
    assert "calib convert eurocode" in refusal("list", "eurocode")


def test_a_path_that_the_system_refuses():
    long = "a" * 300 + ".toml"
    assert refusal("check", long).startswith(long)
    assert "cannot be written" in refusal("convert", "beam.toml", long)
    assert "Excel" not in refusal("new", "study", "beam.toml/mine.toml")


def test_a_folder_with_a_dot_in_its_name_and_the_home_folder(monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(Path.cwd()))
    assert calib("check", "~/beam.toml", "--out", "v1.2/").status == 0
    assert Path("v1.2/beam-check.xlsx").is_file()
    assert calib("convert", "beam.toml", "~/copy.toml").status == 0 and Path("copy.toml").is_file()


def test_one_key_to_unset_needs_no_list():
    study = calib_core.load_study("beam.toml", unset="analysis.life")
    assert calib_core.check(study).to_dict()["structures"][0]["life"] == 1
