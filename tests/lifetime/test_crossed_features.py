"""Failure times where several features meet."""

import numpy as np
import pytest
from scipy.special import ndtr

import calib_core
from support import checked, problems, study

QUAKES = """
[analysis]
life = 1
[variables]
R = { dist = "normal", mean = 1, std = 0.4 }
[loads]
S = { model = "intermittent", rate = 0.01, duration = 1e-6, dist = "exponential", mean = 1 }
[degradation]
model = "type_a"
c = 0
strength = "R"
load = "S"
[limit_states.pier]
g = "R - S"
"""


def lasting(text, **options):
    return calib_core.lifetime(study(text, **options)).to_dict()["structures"][0]


def test_a_structure_without_strength_does_not_wait_for_an_earthquake():
    edges = np.linspace(0, 4, 4001)
    r, weight = (edges[1:] + edges[:-1]) / 2, np.diff(ndtr((edges - 1) / 0.4))
    rate = 0.01 * np.exp(-r)
    assert checked(QUAKES)[0]["pf"] == pytest.approx(1 - weight @ np.exp(-rate), rel=1e-3)
    found, mean = lasting(QUAKES), weight @ (1 / rate)
    assert found["mean_life"] == pytest.approx(mean, rel=5e-4)
    assert found["cov_life"] == pytest.approx(np.sqrt(weight @ (2 / rate**2) / mean**2 - 1), rel=5e-4)


def test_a_degrading_load_that_stays_on_between_its_events_is_refused():
    overrides = {"degradation.load": "0.5 + S", "limit_states.pier.g": "R - 0.5 - S"}
    (problem,) = problems(QUAKES, overrides=overrides)
    assert "must be 0 between the loads" in problem


@pytest.mark.parametrize(
    ("g", "chance"),
    [
        ("1.9 - abs(S)", 2 * ndtr(-1.9)),
        ("1.2 - abs(S - 0.7)", ndtr(-1.9) + ndtr(-0.5)),
        ("abs(S - 1) - 0.2", ndtr(1.2) - ndtr(0.8)),
    ],
)
def test_safe_or_failing_loads_may_lie_in_a_narrow_band(g, chance):
    load = 'S = { model = "renewal", rate = 2, dist = "normal", mean = 0, std = 1 }'
    found = lasting(f'[loads]\n{load}\n[limit_states.only]\ng = "{g}"\n')
    assert found["pf"] == pytest.approx(1 - (1 - chance) * np.exp(-2 * chance), rel=0.025)
    assert found["mean_life"] == pytest.approx((1 - chance) / (2 * chance), rel=0.015)


def test_a_target_of_present_is_not_passed_over_in_silence():
    text = '[variables]\nT = { dist = "exponential", mean = 9 }\n[limit_states.wear]\ng = "T - t"\n'
    result = calib_core.lifetime(study(text + '[calibration]\ntarget = "present"'))
    assert "target_not_used" in [warning.code for warning in result.warnings]


def test_a_measurement_in_the_wrong_unit_is_named_as_the_cause():
    text = '[variables]\nA = { dist = "normal", mean = 0.12, std = 0.03 }\n[limit_states.wall]\ng = "9 - A*t"'
    seen = {"kind": "measurement", "time": 20, "quantity": "A*t", "value": 3000, "error_std": 0.3}
    (found,) = checked(text, overrides={"analysis.life": 50, "observations": [seen]})
    assert "unlikely_observation" in [warning["code"] for warning in found["warnings"]]
