import math

import pytest

from support import STANDARD, checked, problems, simple


def value_of(formula, extra=""):
    (found,) = checked(simple(f"({formula}) - X", extra, X=STANDARD))
    return found["beta"]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("-2^2 + 7", 3),
        ("2^-1", 0.5),
        ("2**3 / 4 / 2", 1),
        ("5 - 2 - 1", 2),
        ("(2^2)^0.5", 2),
        ("1.5e-1 * 10 + .5", 2),
        ("150 % − 1", 0.5),
        ("exp(1) + ln(2) - log10(100)", math.e + math.log(2) - 2),
        ("sqrt(abs(-4)) * sin(pi/2) * cos(0) + tan(0)", 2),
        ("erf(0.3) + erfc(0.3) + gamma(3)", 3),
        ("min(3, 2, 4) + max(-1, 1)", 3),
        ("if(1 < 2, 3, 4) - if(2 <= 1, 5, 1)", 2),
        ("+".join(["0.002"] * 1500), 3),
    ],
    ids=lambda value: str(value)[:30],
)
def test_arithmetic(formula, expected):
    assert value_of(formula) == pytest.approx(expected)


def test_any_letters_make_a_name_and_formulas_come_in_any_order():
    extra = '[formulas]\nE = "lambda * gamma(gamma)"\nlambda = "γ_Q"\n[constants]\n"γ_Q" = 1.5\ngamma = 3'
    assert value_of("E", extra) == pytest.approx(3)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("2^3^2", "needs brackets"),
        ("log(2)", "ln or log10"),
        ("sqr(2)", 'Did you mean "sqrt"'),
        ("1,5", "decimals with a point"),
        ("2 X", "an operator"),
        ("X.real", "an operator"),
        ("__import__('os')", "cannot read"),
        ("min(1)", "2 or more"),
        ("X(2)", "To multiply"),
        ("(" * 200 + "1" + ")" * 200, "nests"),
        ("1 +", "it ends"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_no_formula_is_refused(formula, words):
    (message,) = problems(simple(formula, X=STANDARD))
    assert message.startswith("study.toml: limit_states.only.g: ") and words in message
