"""The table of structures: one column for each name, one entry for each structure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calib_core._arrays import Array
from calib_core._study.document import Key
from calib_core._study.numerals import plain_number

NUMBER, EMPTY = -1, -2  # a cell's code, where it is not the place of its text


@dataclass(frozen=True)
class Column:
    """Each structure's cell is `numbers[k]`, `texts[codes[k]]` or empty, and came from row `rows[k]`."""

    name: str
    axis: Key
    numbers: Array
    codes: Array
    rows: Array
    texts: tuple[str, ...] = ()

    @classmethod
    def of(cls, name: str, axis: Key, cells: Sequence[float | str]) -> "Column":
        numbers, codes, texts = np.full(len(cells), np.nan), np.full(len(cells), NUMBER), dict[str, int]()
        for row, cell in enumerate(cells):
            if cell == "":
                codes[row] = EMPTY
            elif math.isfinite(number := _as_number(cell)):
                numbers[row] = number
            else:
                codes[row] = texts.setdefault(str(cell), len(texts))
        return cls(name, axis, numbers, codes, np.arange(len(cells)), tuple(texts))

    def key(self, structure: int) -> Key:
        """Where in the study this structure's cell stands."""
        if self.axis[-1] != "rows":
            return self.axis
        return (*self.axis, int(self.rows[structure]), "name" if self.name == self.axis[1] else self.name)

    def cells(self) -> Array:
        """The column as floats if it holds no text, else as objects with None for an empty cell."""
        if not self.texts:
            return self.numbers
        texts = np.array([*self.texts, None, None], dtype=object)
        return np.where(self.codes == NUMBER, self.numbers.astype(object), texts[self.codes])


def _as_number(cell: float | str) -> float:
    number = plain_number(cell) if isinstance(cell, str) else cell
    return np.nan if number is None else number


@dataclass(frozen=True)
class Layout:
    """The structures of a set: the product of its axes."""

    names: tuple[str, ...]
    weights: Array
    columns: dict[str, Column]
    axes: tuple[str, ...]

    @property
    def size(self) -> int:
        return len(self.names)
