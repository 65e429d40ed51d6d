"""Where a report goes, and in which form."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import IO

from calib_core._files import replacing
from calib_core._messages import StudyError
from calib_core._report.as_json import as_json
from calib_core._report.content import Report
from calib_core._study.structure_set import StructureSet


def _write_workbook(report: Report, file: IO[bytes]) -> None:
    from calib_core._report.workbook import write_workbook

    write_workbook(report, file)


def _write_json(report: Report, file: IO[bytes]) -> None:
    file.write(json.dumps(as_json(report), allow_nan=False).encode())


_WRITERS: dict[str, Callable[[Report, IO[bytes]], None]] = {".xlsx": _write_workbook, ".json": _write_json}


def destination(study: StructureSet, verb: str, out: str | Path | None) -> Path:
    """The file that `out` means. A folder, `reports` by default, gets a workbook named for the study."""
    path = Path("reports" if out is None else out)
    if path.is_dir() or not path.suffix:
        path /= f"{Path(study.document.name).stem}-{verb}.xlsx"
    if path.suffix.lower() not in _WRITERS:
        raise StudyError(f"{path}: Calib writes {', '.join(_WRITERS)}, not {path.suffix}.")
    if path.exists() and any(file.exists() and path.samefile(file) for file in study.document.files):
        raise StudyError(f"{path}: this is one of the study's own files. Choose another name.")
    return path


def save(report: Report, out: str | Path | None) -> Path:
    path = destination(report.study, report.verb, out)
    try:
        with replacing(path) as file:
            _WRITERS[path.suffix.lower()](report, file)
    except OSError as error:
        raise StudyError(f"{path}: cannot be written: {error.strerror}.") from None
    return path
