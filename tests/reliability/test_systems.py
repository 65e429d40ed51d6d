"""The oracles are closed forms, quadrature and crude simulation."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats
from scipy.stats import norm

from calib_core import calibrate, check
from support import STANDARD, checked, dist, simple, study

NORMALS = dict.fromkeys("XYWV", STANDARD)


def one(g, extra=""):
    (found,) = checked(simple(g, extra, **NORMALS))
    assert found["status"] == "ok"
    return found


def both(a, b, rho):
    """P(two standard normals with this correlation exceed a and b)."""
    return integrate.quad(
        lambda x: norm.pdf(x) * norm.sf((b - rho * x) / np.sqrt(1 - rho**2)), a, a + 10, epsabs=0
    )[0]


@pytest.mark.parametrize("rho", [-0.5, 0, 0.6, 0.98])
@pytest.mark.parametrize(("a", "b"), [(3, 3.2), (5, 4), (1, -0.5), (-1, -0.3)])
def test_two_planes_in_series_and_in_parallel(a, b, rho):
    modes = f"{a} - X, {b} - {rho}*X - {np.sqrt(1 - rho**2)}*Y"
    series, parallel = one(f"min({modes})"), one(f"max({modes})")
    assert series["pf"] == pytest.approx(norm.sf(a) + norm.sf(b) - both(a, b, rho), rel=1e-3)
    assert parallel["pf"] == pytest.approx(both(a, b, rho), rel=2e-3)
    assert [mode["beta"] for mode in parallel["modes"]] == pytest.approx([a, b], abs=1e-5)


def test_four_branches():
    bowl, across, side = "3 + 0.1*(X - Y)^2", "(X + Y)/sqrt(2)", "7/sqrt(2)"
    found = one(f"min({bowl} - {across}, {bowl} + {across}, {side} + X - Y, {side} - X + Y)")
    assert [case["local_beta"] for case in found["cases"]] == pytest.approx([3, 3, 3.5, 3.5], abs=1e-5)
    assert found["pf"] == pytest.approx(2.2228e-3, rel=0.04)


def test_equicorrelated_modes_lie_within_ditlevsens_bounds():
    modes = ", ".join(f"3.5 - 0.9*X - sqrt(0.19)*{name}" for name in "YWV")
    given = lambda x: norm.sf((3.5 - 0.9 * x) / np.sqrt(0.19))  # noqa: E731
    found, pair = one(f"min({modes})"), both(3.5, 3.5, 0.81)
    assert found["pf"] == pytest.approx(norm.expect(lambda x: 1 - (1 - given(x)) ** 3, epsabs=0), rel=5e-3)
    assert found["pf_bounds"] == pytest.approx(
        [3 * norm.sf(3.5) - 3 * pair, 3 * norm.sf(3.5) - 2 * pair], rel=2e-3
    )
    assert one(f"max({modes})")["pf"] == pytest.approx(
        norm.expect(lambda x: given(x) ** 3, epsabs=0), rel=5e-3
    )


@pytest.mark.parametrize(
    ("g", "pf"),
    [
        ("max(2 - X, min(2.5 - Y, 3 - W))", norm.sf(2) * (1 - norm.cdf(2.5) * norm.cdf(3))),
        ("min(max(2 - X, 2 - Y), 3.5 - W)", 1 - (1 - norm.sf(2) ** 2) * norm.cdf(3.5)),
        ("3 - max(X, Y, W)", 1 - norm.cdf(3) ** 3),
        ("-2*min(X - 1, Y - 2)", norm.sf(1) * norm.sf(2)),
        ("max(1 - X, 2 - X, 3 - Y)", norm.sf(2) * norm.sf(3)),
        ("max(2 - X, X - 2.5)", norm.sf(2) - norm.sf(2.5)),
        ("min(3 - X, 3 - X + 0*Y, 1 + W^2)", norm.sf(3)),
        ("3 - abs(X)", 2 * norm.sf(3)),
        ("max(4 - X^2, 2 - Y)", 2 * norm.sf(2) ** 2),
        ("max(3 - X, 0) - 1", norm.sf(2)),
    ],
)
def test_nested_and_hidden_systems(g, pf):
    assert one(g)["pf"] == pytest.approx(pf, rel=0.01)


def test_modes_that_cannot_fail_together():
    assert checked(simple("max(2 - X, 2 + X)", **NORMALS))[0]["status"] == "cannot_fail"


def test_tangent_planes_that_exclude_each_other_give_no_corner():
    found = one("2.897 + 0.04*X^3 + 0.86*abs(X) - 0.46*X^2 - 0.03*Y^3")
    x = np.linspace(-8, 8, 32001)
    level = np.cbrt((2.897 + 0.04 * x**3 + 0.86 * np.abs(x) - 0.46 * x**2) / 0.03)
    assert found["pf"] == pytest.approx(np.trapezoid(norm.pdf(x) * norm.sf(level), x), rel=0.1)


def test_a_parallel_system_of_curved_modes():
    variables = {"A": dist("lognormal", 6, 0.9), "B": dist("weibull", 6.5, 1), "S": dist("gumbel", 2.5, 0.6)}
    (found,) = checked(simple("max(A, B) - S", **variables))
    shape = optimize.brentq(
        lambda k: special.gamma(1 + 2 / k) / special.gamma(1 + 1 / k) ** 2 - 1 - 6.5**-2, 1, 50
    )
    a = stats.lognorm(np.sqrt(np.log(1.0225)), scale=6 / np.sqrt(1.0225))
    b = stats.weibull_min(shape, scale=6.5 / special.gamma(1 + 1 / shape))
    s = stats.gumbel_r(2.5 - np.euler_gamma * 0.6 * np.sqrt(6) / np.pi, 0.6 * np.sqrt(6) / np.pi)
    x = np.linspace(0, 20, 4001)
    assert found["pf"] == pytest.approx(np.trapezoid(s.pdf(x) * a.cdf(x) * b.cdf(x), x), rel=0.1)


def test_a_series_system_under_a_load_process():
    load = "[analysis]\nlife = 10\n[loads]\n"
    load += 'S = { model = "renewal", rate = 2, dist = "normal", mean = 0, std = 0.8 }'
    found = one("min(4 + 0.6*X, 4.1 + 0.6*Y) - S", load)
    assert found["pf"] == pytest.approx(21 * (norm.sf(4) + norm.sf(4.1) - both(4, 4.1, 0.64)), rel=1e-3)
    assert found["modes"][0] == {
        "name": "4 + 0.6*X",
        "beta": pytest.approx(norm.isf(21 * norm.sf(4)), abs=1e-4),
    }


def test_a_system_is_calibrated_and_reported():
    head = "[factors]\nk = { value = 3, min = 2, max = 5 }\n[calibration]\ntarget = 3.8"
    loaded = study(simple("min(z - X, z - Y)", head, **NORMALS) + 'design = ["z - k"]')
    assert calibrate(loaded).factors["k"] == pytest.approx(norm.ppf(np.sqrt(norm.cdf(3.8))), abs=2e-3)
    assert check(loaded).tables["modes"]["mode_beta"].tolist() == pytest.approx([3, 3])


def test_each_row_is_the_system_that_the_sign_of_its_multiplier_makes_it():
    rows = checked(
        simple("3 + X - a*min(A, B)", "[structures.a]\nvalues = [1, 0, -1]", **dict.fromkeys("XAB", STANDARD))
    )
    each, joint = norm.sf(3 / np.sqrt(2)), both(3 / np.sqrt(2), 3 / np.sqrt(2), 0.5)
    assert [row["pf"] for row in rows] == pytest.approx([joint, norm.sf(3), 2 * each - joint], rel=0.01)


def test_a_positive_variable_is_carried_into_a_parallel_system():
    model = '{ dist = "lognormal", log_mean = 0, log_std = 0.1 }'
    (found,) = checked(simple("X*max(A, B) - 3", X=model, A=dist("normal", 5, 1), B=dist("normal", 5, 1)))
    pf = integrate.quad(lambda u: norm.pdf(u) * norm.cdf(3 * np.exp(0.1 * u) - 5) ** 2, -9, 9)[0]
    assert found["pf"] == pytest.approx(pf, rel=0.03)
