"""EN 1990 after the CEN/TC 250/SC 10 ad-hoc group (2021), and values computed apart from Calib."""

import pytest

from calib_core import calibrate, check, load_study

KEYS = ("mean_beta", "std_beta", "min_beta", "max_beta", "objective")


def test_eurocode():
    found = calibrate("eurocode").to_dict()
    today = found["present"]["summary"]
    assert today["mean_beta"] == pytest.approx(3.741488, abs=1e-6)
    assert [today[key] for key in KEYS[1:]] == pytest.approx([0.4307, 2.4495, 4.5203, 0.18892], abs=1e-4)
    assert found["factors"] == pytest.approx({"gG": 1.2156, "gQ": 1.7499}, abs=2e-4)
    assert found["summary"]["mean_beta"] == pytest.approx(3.809, abs=1e-3)
    assert found["summary"]["objective"] == pytest.approx(0.13662, abs=1e-5)
    first = found["structures"][0]
    assert (first["name"], len(found["structures"])) == ("steel / wind / aQ=0.3 / aG=0.6", 810)
    assert (first["present"]["z"], first["present"]["beta"], first["weight"]) == pytest.approx(
        (1.725944, 4.19405, 0.00226894), rel=3e-6
    )


def test_eurocode_with_breitung():
    found = calibrate(load_study("eurocode", overrides={"analysis.sorm": "breitung"})).to_dict()
    today = [found["present"]["summary"][key] for key in KEYS]
    assert today == pytest.approx([3.7051, 0.4310, 2.4196, 4.5070, 0.19477], abs=2e-4)
    assert found["factors"] == pytest.approx({"gG": 1.228, "gQ": 1.761}, abs=2e-3)


def test_eurocode_with_the_worse_of_two_rules():
    rules = ["z*R/gM - gG*permanent - psi0*gQ*variable", "z*R/gM - 0.85*gG*permanent - gQ*variable"]
    summary = check(load_study("eurocode", overrides={"limit_states.member.design": rules})).summary
    assert [summary[key] for key in KEYS] == pytest.approx([3.445, 0.404, 2.288, 4.199, 0.289], abs=1e-3)


def test_corroding_steel():
    found = calibrate("corroding_steel").to_dict()
    keys = ("mean_beta", "std_beta", "min_beta", "objective")
    assert found["factors"] == pytest.approx({"gM": 1, "gG": 1.071, "gQ": 1.559, "gC": 1.770}, abs=2e-3)
    assert [found["present"]["summary"][key] for key in keys] == pytest.approx(
        [3.506, 0.712, 1.252, 0.5937], abs=2e-3
    )
    assert [found["summary"][key] for key in keys] == pytest.approx([3.790, 0.321, 2.786, 0.1034], abs=2e-3)
