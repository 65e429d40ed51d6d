from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy import stats

from calib_core import check, load_study
from support import STANDARD, checked, dist, simple, study


def test_axes_multiply_with_the_last_fastest():
    axes = """
    [structures.kind]
    rows = [{ name = "a", weight = 3, top = 3, note = "any!" }, { name = "b", weight = 1, top = 2.00002 }]
    [structures.k]
    from = 2
    to = "top"
    count = 2
    [structures.n]
    values = [0, 0.5]
    weights = [1, 4]
    """
    found = checked(simple("k + n - X", axes, X=STANDARD))
    assert [s["name"] for s in found][::2] == [
        f"{kind} / n=0" for kind in ("a / k=2", "a / k=3", "b / k=2", "b / k=2.00002")
    ]
    assert [s["beta"] for s in found] == pytest.approx([2, 2.5, 3, 3.5, 2, 2.5, 2.00002, 2.50002])
    assert [s["weight"] for s in found] == pytest.approx(np.array([3, 12, 3, 12, 1, 4, 1, 4]) / 40)
    assert found[0]["columns"] == {"kind": "a", "top": 3, "note": "any!", "k": 2, "n": 0}


def test_a_row_chooses_its_variable_limit_state_and_family():
    text = f"""
    [variables]
    A = {STANDARD}
    B = {{ dist = "family", mean = "m", std = 2 }}
    [limit_states]
    one = {{ g = "4 - Q" }}
    two = {{ g = "6 - Q" }}
    [structures.row]
    rows = [
      {{ name = "x", Q = "A", limit_state = "one", family = "normal" }},
      {{ name = "y", Q = "B", limit_state = "two", family = "normal", m = 1 }},
      {{ name = "w", Q = "2*A + 1", limit_state = "one", family = "gumbel", m = 1 }},
    ]
    """
    assert [s["beta"] for s in checked(text)] == pytest.approx([4, 2.5, 1.5])


def test_characteristic_values_are_nominal_then_fractile_then_mean():
    rows = '[structures.r]\nrows = [{ name = "a", n = 7, p = 0.9 }, { name = "b", p = 0.9 }, { name = "c" }]'
    S = '{ dist = "gumbel", location = 3, scale = 1, nominal = "n", fractile = "p" }'
    result = check(study(simple("z - S", rows, S=S) + 'design = ["z - S"]'))
    expected = [7, stats.gumbel_r(3).ppf(0.9), stats.gumbel_r(3).mean()]
    assert result.tables["structures"]["z"].tolist() == pytest.approx(expected)
    values = result.tables["characteristic_values"].set_index("rule")["value"]
    assert values[["nominal", "90 % fractile", "mean"]].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("order", ["RS", "SR"])
def test_correlated_normals_in_any_order(order):
    tables = {"R": dist("normal", 10, 2), "S": dist("normal", 4, 1)}
    text = simple(
        "R - S", '[[correlations]]\nbetween = ["R", "S"]\nrho = 0.5', **{name: tables[name] for name in order}
    )
    (found,) = checked(text)
    assert found["beta"] == pytest.approx(6 / np.sqrt(3))
    assert found["cases"][0]["alpha"] == pytest.approx({"R": 2 / np.sqrt(5), "S": -1 / np.sqrt(5)}, abs=1e-6)
    assert found["cases"][0]["design_point"] == pytest.approx({"R": 4, "S": 4}, abs=1e-5)


@pytest.mark.parametrize("file", ["rows.csv", "rows.xlsx"])
def test_rows_from_a_file_can_be_overridden(file):
    Path("rows.csv").write_text("name,weight,k\none,1,2\nno. 2,3,1+2\n")
    book = openpyxl.Workbook()
    for row in [("name", "weight", "k"), ("one", 1, 2), ("no. 2", 3, "1+2")]:
        book.active.append(row)
    book.save("rows.xlsx")
    Path("s.toml").write_text(
        "format = 1\n" + simple("k - X", f'[structures.a]\nfile = "{file}"', X=STANDARD)
    )
    assert check("s.toml").summary["mean_beta"] == pytest.approx((2 + 3 * 3) / 4)
    changed = load_study("s.toml", overrides={"structures.a.rows.no. 2.k": 6})
    assert check(changed).summary["mean_beta"] == pytest.approx((2 + 3 * 6) / 4)


def test_an_unused_column_close_to_a_used_one_warns():
    rows = '[structures.r]\nrows = [{ name = "a", r_k = 1 }, { name = "b", r_K = 1 }]'
    result = check(study(simple("3 - X", rows, X='{ dist = "normal", mean = 0, std = 1, nominal = "r_k" }')))
    assert [notice.code for notice in result.warnings] == ["unused_column"]


def test_a_life_that_only_labels_warns_when_overridden():
    result = check(study(simple("3 - X", X=STANDARD), overrides={"analysis.life": 5}))
    assert [notice.code for notice in result.warnings] == ["life_is_a_label"]
