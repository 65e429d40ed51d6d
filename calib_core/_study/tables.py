"""An axis's rows from a CSV file or a sheet beside the study."""

import csv
import io
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from calib_core._messages import StudyError, suggest
from calib_core._study.document import Document
from calib_core._study.text_files import read_bytes, read_text


def _sheet(path: Path, sheet: str | None) -> tuple[str, list[list[Any]]]:
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(read_bytes(path)), data_only=True)
    except (zipfile.BadZipFile, KeyError):
        raise StudyError(f"{path.name}: this is not an Excel workbook (.xlsx).") from None
    if sheet is not None and sheet not in book.sheetnames:
        raise StudyError(
            f'{path.name}: there is no sheet "{sheet}".{suggest(sheet, book.sheetnames, or_list=True)}'
        )
    page = book[sheet] if sheet is not None else book.worksheets[0]
    return f"{path.name}, {page.title}", [list(row) for row in page.iter_rows(values_only=True)]


def _rows(path: Path, sheet: str | None) -> list[tuple[str, dict[str, Any]]]:
    """Each row with its place."""
    if path.suffix.lower() == ".xlsx":
        place, grid = _sheet(path, sheet)
    else:
        place, grid = path.name, list(csv.reader(io.StringIO(read_text(path), newline="")))
    header = [str(cell or "").strip() for cell in grid[0]] if grid else []
    if twice := [name for name in header if name and header.count(name) > 1]:
        raise StudyError(f'{place}, row 1: there are two columns "{twice[0]}".')
    rows = []
    for number, cells in enumerate(grid[1:], start=2):
        filled = {k: cell for k, cell in enumerate(cells) if cell is not None and str(cell).strip()}
        if any(k >= len(header) or not header[k] for k in filled):
            raise StudyError(f"{place}, row {number}: a cell stands in a column that has no header.")
        if filled:
            row = {name: filled.get(k, "") for k, name in enumerate(header) if name}
            rows.append((f"{place}, row {number}", row))
    return rows


def _beside(document: Document, name: str) -> Path | None:
    """The file of this name, if it is there and the study may read it."""
    if document.folder is None or "\0" in name:
        return None
    path = document.folder / name
    if document.confined and (
        Path(name).anchor or not path.resolve().is_relative_to(document.folder.resolve())
    ):
        return None
    return path if path.is_file() else None


def with_tables(document: Document) -> Document:
    """The document with every axis's `file` replaced by its rows, so that it stands alone."""
    axes = document.data.get("structures")
    if not isinstance(axes, dict):
        return document
    axes, places, files, problems = dict(axes), dict(document.places), list(document.files), list[str]()
    for name, axis in axes.items():
        if not isinstance(axis, dict) or not isinstance(axis.get("file"), str) or "rows" in axis:
            continue
        key = ("structures", name, "file")
        if (path := _beside(document, axis["file"])) is None:
            problems.append(document.problem(key, f'there is no file "{axis["file"]}" beside the study.'))
            continue
        try:
            rows = _rows(path, axis.get("sheet"))
        except StudyError as error:
            problems.extend(error.problems)
            continue
        axes[name] = {k: v for k, v in axis.items() if k not in ("file", "sheet")} | {
            "rows": [r for _, r in rows]
        }
        places |= {("structures", name, "rows", k): place for k, (place, _) in enumerate(rows)}
        files.append(path.resolve())
    if problems:
        raise StudyError(*problems)
    return replace(document, data=document.data | {"structures": axes}, places=places, files=tuple(files))
