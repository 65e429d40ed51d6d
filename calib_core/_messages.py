"""What Calib tells its user: errors in the input, warnings about a result, and progress."""

import difflib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

# Called with what is being done, the steps done, and the steps in all.
Progress: TypeAlias = Callable[[str, int, int], None]


def silent(stage: str, done: int, total: int) -> None:
    """The progress of a caller who wants none."""


class StudyError(ValueError):
    """Bad input. Each of `problems` names a place and a cause."""

    def __init__(self, *problems: str) -> None:
        self.problems: tuple[str, ...] = tuple(dict.fromkeys(problems))
        super().__init__(*self.problems)

    def __str__(self) -> str:
        return "\n".join(self.problems)


@dataclass(frozen=True)
class Notice:
    """A warning about a result: a `code` for programs and a `message` for people."""

    code: str
    message: str


def closest(word: str, known: Iterable[str], *, cutoff: float = 0.6) -> str | None:
    """The known word that `word` is most likely a misspelling of."""
    by_lower = {name.lower(): name for name in known if name != word}
    matches = difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=cutoff)
    return by_lower[matches[0]] if matches else None


def suggest(word: str, known: Iterable[str], *, or_list: bool = False) -> str:
    """A sentence to append to an error: the nearest known word, or else all of them."""
    known = list(known)
    if match := closest(word, known):
        return f' Did you mean "{match}"?'
    return f" Choose from {', '.join(known)}." if or_list and known else ""


def some(names: Sequence[str], *, most: int = 3) -> str:
    """The first few names, and how many more there are."""
    shown = ", ".join(f'"{name}"' for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
