import pytest

import calib_core
from support import STANDARD, dist, problems, simple, study

LN = dist("lognormal", 1, 1)


def correlated(*entries):
    return "".join(f'[[correlations]]\nbetween = ["{a}", "{b}"]\nrho = {rho}\n' for a, b, rho in entries)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            simple("R", R=dist("lognormall", 1, 1)),
            'variables.R.dist: "lognormall" is not a distribution. Did you mean "lognormal"?',
        ),
        (
            simple("R", R='{ dist = "normal", maen = 1, std = 1 }'),
            'variables.R.maen: "maen" is not a key here. Did you mean "mean"?',
        ),
        (simple("R", R=dist("normal", 1, -1)), "variables.R.std: std is -1; it cannot be negative."),
        (simple("R", R=dist("lognormal", -1, 1)), "variables.R.mean: mean is -1, but"),
        (
            simple("R", R='{ dist = "normal", mean = 1, cov = 15 }'),
            "variables.R.cov: cov is 15; write 0.15 or 15 %",
        ),
        (
            simple("R", R='{ dist = "normal", mean = 1 }'),
            "variables.R: normal takes mean with either std or cov",
        ),
        (
            simple("R", R='{ dist = "normal", mean = nan, std = 1 }'),
            "variables.R.mean: nan is no finite number",
        ),
        (simple("R", R='{ dist = "normal", mean = "t", std = 1 }'), "variables.R: a variable is drawn once"),
        (
            simple("R", R='{ dist = "normal", mean = 1, std = 1, fractile = 5 }'),
            "variables.R.fractile: fractile is 5",
        ),
        (simple("Rr", R=STANDARD), 'limit_states.only.g: "Rr" is not defined. Did you mean "R"?'),
        (
            simple("a", '[formulas]\nb = "a + 1"\na = "2*b"'),
            "formulas.a: the definition is circular: a → b → a.",
        ),
        (simple("R", "[constants]\nR = 1", R=STANDARD), 'variables.R: "R" is defined twice'),
        (simple("R", "[constants]\nt = 1", R=STANDARD), 'constants.t: "t" is reserved'),
        (simple("R", "[analysis]\nlife = 0", R=STANDARD), "analysis.life: life is 0"),
        (simple("R", '[analysis]\nsorm = "breitng"', R=STANDARD), 'Did you mean "breitung"?'),
        (simple("z - R", R=STANDARD), "limit_states.only: g depends on the size z, but no design"),
        (simple("k - R", "[factors]\nk = { value = 1 }", R=STANDARD), "g depends on the factor k"),
        (simple("z - R", R=STANDARD) + 'design = ["-z - 1"]', "design: no size z above 0"),
        (simple("z - R", R=STANDARD) + 'design = ["z + 1"]', "design: every size z above 0"),
        (simple("z - R", R=STANDARD) + 'design = ["-1 - z^2"]', "design: no size z above 0"),
        (
            simple("a - b", correlated(("a", "b", -0.6)), a=LN, b=LN),
            "correlations.1.rho: rho is -0.6, which is impossible",
        ),
        (
            simple(
                "a",
                correlated(("a", "b", 0.9), ("b", "c", 0.9), ("a", "c", -0.9)),
                a=STANDARD,
                b=STANDARD,
                c=STANDARD,
            ),
            "correlations: these correlations are impossible together",
        ),
        (
            simple("R", "[structures.k]\nvalues = [1, 2]\nweights = [0, 0]", R=STANDARD),
            "structures.k: the weights sum to zero",
        ),
        (
            simple("R", '[structures.k]\nrows = [{ name = "a", weight = 1 }, { name = "b" }]', R=STANDARD),
            "rows.b.weight: give a weight",
        ),
        (
            simple("c - R", '[structures.k]\nrows = [{ name = "a", c = 1 }, { name = "b" }]', R=STANDARD),
            "rows.b.c: this cell is empty",
        ),
        (
            simple(
                "R",
                '[structures.k]\nrows = [{ name = "a", s = 1 }, { name = "b", s = -2 }]',
                R=dist("normal", 1, '"s"'),
            ),
            'structures.k.rows.b.s: std is -2; it cannot be negative. This is so for "b".',
        ),
        (simple("S", '[loads]\nS = { model = "renewall" }'), 'is not a load model. Did you mean "renewal"?'),
        (
            simple("S", '[loads]\nS = { model = "renewal", rate = -1, dist = "constant", value = 1 }'),
            "loads.S: rate is -1",
        ),
        (
            simple("m", '[mechanisms]\nm = { model = "power_law", coeficient = 1 }'),
            'Did you mean "coefficient"?',
        ),
        ("[variables", "not valid TOML"),
    ],
    ids=lambda value: value[-30:],
)
def test_bad_input_gets_one_message_with_its_place(text, expected):
    (message,) = problems(text)
    assert message.startswith("study.toml: ") and expected in message


def test_all_the_errors_are_listed_at_once():
    wrong = {"A": dist("gumble", 1, 1), "B": dist("normal", 1, -1), "C": '{ dist = "normal", men = 1 }'}
    found = problems(simple("A + B + C + D + E", "[analysis]\nlive = 3", **wrong))
    places = [
        "analysis.live",
        "variables.C.men",
        "variables.A.dist",
        "variables.B.std",
        *["limit_states.only.g"] * 2,
    ]
    assert sorted(message.split(": ")[1] for message in found) == sorted(places)


def test_a_bad_override_is_named_as_one():
    text = simple("R", R=STANDARD)
    assert problems(text, overrides={"variables.R.std": -3})[0].startswith(
        "study.toml, --set: variables.R.std"
    )
    assert 'Did you mean "variables"?' in problems(text, unset=["variabels.R"])[0]
    assert study(text, overrides={"title": "Mine"}).title == "Mine"


@pytest.mark.parametrize(("strength", "codes"), [(2.5, []), (2500, ["implausible_beta"])])
def test_newtons_against_kilonewtons_are_warned_of(strength, codes):
    text = simple("R - S", R=dist("lognormal", strength, strength / 5), S=dist("lognormal", 1, 0.2))
    assert [notice.code for notice in calib_core.check(study(text)).warnings] == codes
