"""A report as an Excel workbook: the answer on the first sheet, then one sheet for each table."""

import math
from collections.abc import Iterable, Iterator
from typing import IO, Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from calib_core._report.content import Report, Table
from calib_core._report.inputs import input_tables

_HEADER = {"font": Font(bold=True, color="FFFFFF"), "fill": PatternFill("solid", fgColor="1F3A5F")}
_TITLE = {"font": Font(bold=True, size=14)}
_BOLD = {"font": Font(bold=True)}
_SUMMARY_WIDTHS = (14, 11, 11, 11, 11, 11, 44)


def _number_format(style: str) -> str:
    digits = "0" * int(style[1:-1] or 0)
    return {"f": f"0.{digits}", "e": f"0.{digits}E+00", "%": f"0.{digits}%", "d": "0"}.get(
        style[-1], "General"
    )


def _cell(sheet: Any, value: Any, **style: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return None
    cell = WriteOnlyCell(
        sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value) if isinstance(value, str) else value
    )
    if isinstance(value, str):
        cell.data_type = "s"  # never a formula
    for name, setting in style.items():
        setattr(cell, name, setting)
    return cell


def _rows(sheet: Any, table: Table) -> Iterator[list[Any]]:
    headings = [table.heading(column) for column in table.frame]
    yield [_cell(sheet, heading.title, **_HEADER) for heading in headings]
    formats = [_number_format(heading.format) for heading in headings]
    for row in table.frame.itertuples(index=False, name=None):
        yield [_cell(sheet, value, number_format=style) for value, style in zip(row, formats, strict=True)]


def _new_sheet(book: Workbook, title: str, widths: Iterable[float]) -> Any:
    sheet = book.create_sheet(title)
    for number, width in enumerate(widths, start=1):
        sheet.column_dimensions[get_column_letter(number)].width = width
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    return sheet


def _summary(book: Workbook, report: Report) -> None:
    sheet = _new_sheet(book, "Summary", _SUMMARY_WIDTHS)
    rows = [[_cell(sheet, report.study.title, **_TITLE)], [_cell(sheet, report.question)]]
    for table in report.headline:
        rows += [[], [_cell(sheet, table.title, **_BOLD)], *_rows(sheet, table), [_cell(sheet, table.note)]]
    rows += [[], [_cell(sheet, "Warnings" if report.warnings else "No warnings", **_BOLD)]]
    for notice in report.warnings:
        rows.append([_cell(sheet, notice.message, alignment=Alignment(wrap_text=True, vertical="top"))])
        sheet.merged_cells.add(f"A{len(rows)}:G{len(rows)}")
        sheet.row_dimensions[len(rows)].height = 15 * (1 + len(notice.message) // 110)
    for row in rows:
        sheet.append(row)


def _width(table: Table, column: str) -> float:
    texts = [len(value) for value in table.frame[column].head(500) if isinstance(value, str)]
    return min(70, 2 + max(10, len(table.heading(column).title), *texts))


def write_workbook(report: Report, file: IO[bytes]) -> None:
    book = Workbook(write_only=True)
    _summary(book, report)
    for table in (*report.tables, *input_tables(report.study)):
        sheet = _new_sheet(book, table.title, (_width(table, column) for column in table.frame))
        sheet.freeze_panes = "B3"
        sheet.append([_cell(sheet, table.note)])
        for row in _rows(sheet, table):
            sheet.append(row)
    book.save(file)
