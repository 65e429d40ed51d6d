from pathlib import Path

import openpyxl
import pytest

from calib_core import StudyError, check
from calib_core._files import replacing
from support import STANDARD, simple, study


def test_the_workbook_holds_the_results_and_the_warnings():
    book = openpyxl.load_workbook(check("geotextile").save())
    assert {"Summary", "Structures", "Five factors", "Design points", "Inputs"} <= set(book.sheetnames)
    assert any("jump terms pass 0.1" in str(cell) for row in book["Summary"].values for cell in row)
    (mild,) = (row for row in book["Five factors"].values if row[0] == "mild")
    assert any(cell == pytest.approx(79.08, rel=0.005) for cell in mild)


def test_a_name_never_becomes_a_formula():
    result = check(study(simple("3 - X", '[structures.a]\nrows = [{ name = "=1+1" }]', X=STANDARD)))
    cells = [cell for sheet in openpyxl.load_workbook(result.save()) for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}


def test_a_failed_write_leaves_the_old_file():
    Path("a.xlsx").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(Path("a.xlsx")) as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert [path.read_text() for path in Path().iterdir()] == ["old"]


def test_an_unknown_form_is_refused():
    with pytest.raises(StudyError, match=r"not \.doc"):
        check("sheet_piles").save("a.doc")
