import pytest

from calib_core import calibrate
from support import STANDARD, checked, simple, study


@pytest.mark.parametrize(
    ("design", "z"),
    [
        ('["z - 2", "2*z - 6", "10 - z"]', 3),
        ('["1e-11*z - 3e-11"]', 3),
        ('["z^2 - 9"]', 3),
        ('["(z - 2)*(5 - z)", "ln(z) - 1"]', 2.718281828459),
        ('["z - t"]', 4),
    ],
)
def test_the_size_is_the_smallest_that_meets_every_equation(design, z):
    (found,) = checked(simple("z - X", "[analysis]\nlife = 4", X=STANDARD) + f"design = {design}")
    assert (found["z"], found["beta"]) == pytest.approx((z, z), rel=1e-9)


def test_the_size_may_act_through_a_distribution():
    R = '{ dist = "normal", mean = "z", cov = 0.1, fractile = 0.158655254 }'
    (found,) = checked(simple("R - 7", R=R) + 'design = ["R - 9"]')
    assert (found["z"], found["beta"]) == pytest.approx((10, 3))


def calibration(g, upper=9):
    head = f"""
    [factors]
    k = {{ value = 2, min = 1, max = {upper} }}
    [calibration]
    target = 3
    [structures.s]
    values = [1, 2, 4]
    """
    return calibrate(study(simple(g, head, X=STANDARD) + 'design = ["z - k"]'))


def test_least_squares_in_closed_form():
    # β = k/s, so the optimum is 3 Σ(1/s) / Σ(1/s²).
    assert calibration("z - s*X").factors["k"] == pytest.approx(3 * 1.75 / 1.3125, abs=2e-3)
    assert calibration("z - s*X", upper=3).factors["k"] == pytest.approx(3)


@pytest.mark.parametrize(("odd", "status"), [("sqrt(-1 - X^2)", "not_converged"), ("1 + X^2", "cannot_fail")])
def test_a_structure_without_beta_is_kept_flagged_and_left_out(odd, status):
    result = calibration(f"if(s < 3, z - s*X, {odd})")
    assert result.factors["k"] == pytest.approx(3 * 1.5 / 1.25, abs=2e-3)
    assert result.tables["structures"]["status"].tolist() == ["ok", "ok", status]
    assert not result.ok
    assert any(notice.code == status and "33.3%" in notice.message for notice in result.warnings)
