"""A study as it was read: plain data, and where in the user's files each part of it stands."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from calib_core._messages import Notice, StudyError

Key: TypeAlias = tuple[str | int, ...]  # a path into the study, such as ("variables", "R", "cov")


@dataclass(frozen=True)
class Document:
    """`data` has the shape of the TOML file. `places` names the cell or override that a key came from."""

    name: str
    data: dict[str, Any]
    folder: Path | None = None  # where its tables lie; None if it may read no file
    places: Mapping[Key, str] = field(default_factory=dict)
    files: tuple[Path, ...] = ()  # every file that was read
    notices: tuple[Notice, ...] = ()
    confined: bool = False  # whether it may read only inside its folder

    def dotted(self, key: Key) -> str:
        """The key as an override would write it: rows go by name, other entries of a list from 1."""
        parts: list[str] = []
        held: Any = self.data
        for part in key:
            try:
                held = held[part]
            except (KeyError, IndexError, TypeError):
                held = None
            if isinstance(part, int):
                parts.append(str(held.get("name", part + 1) if isinstance(held, dict) else part + 1))
            else:
                parts.append(part)
        return ".".join(parts)

    def place(self, key: Key) -> str:
        """Where a user finds this key."""
        for length in range(len(key), 0, -1):
            if key[:length] in self.places:
                return f"{self.places[key[:length]]}: {self.dotted(key)}"
        return f"{self.name}: {self.dotted(key)}" if key else self.name

    def problem(self, key: Key, cause: str) -> str:
        return f"{self.place(key)}: {cause}"

    def error(self, key: Key, cause: str) -> StudyError:
        return StudyError(self.problem(key, cause))
