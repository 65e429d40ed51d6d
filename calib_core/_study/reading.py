"""From a path, or the name of a shipped set, to a document."""

import tomllib
from importlib import resources
from pathlib import Path

from calib_core._messages import StudyError, suggest
from calib_core._study.document import Document
from calib_core._study.text_files import read_text


def shipped_sets() -> dict[str, Path]:
    """The studies that come with Calib, by name."""
    folder = Path(str(resources.files("calibration_sets")))
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def locate(source: str | Path) -> Path:
    """The file that `source` means. A file of that name comes before a shipped set."""
    path, sets = Path(source), shipped_sets()
    if path.is_file():
        return path
    if str(source) in sets:
        return sets[str(source)]
    if path.is_dir():
        raise StudyError(f"{source}: this is a folder. Name the study file in it.")
    beside = [str(other) for other in path.parent.glob("*.*") if other.suffix in (".toml", ".xlsx")]
    hint = suggest(str(source), [*sets, *beside]) or " `calib list` names the sets."
    raise StudyError(f"{source}: there is no such file or shipped set.{hint}")


def read_document(source: str | Path) -> Document:
    path = locate(source)
    try:
        data = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise StudyError(f"{path.name}: this is not valid TOML: {error}.") from None
    return Document(path.name, data, folder=path.parent, files=(path.resolve(),))
