"""What a verb has to say, apart from how it is shown. The workbook and the terminal both render this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from calib_core._messages import Notice
from calib_core._study.structure_set import StructureSet


@dataclass(frozen=True)
class Heading:
    """A column's title for people, and its numbers' format as Python writes it: ".3f", ".2e", ".1%", "g"."""

    title: str
    format: str = "g"


@dataclass(frozen=True)
class Table:
    """A frame whose column names are for programs. A column without a heading shows its own name."""

    key: str
    title: str  # short enough for a sheet's tab
    note: str
    frame: pd.DataFrame
    headings: Mapping[str, Heading] = field(default_factory=dict)

    def heading(self, column: str) -> Heading:
        return self.headings.get(column, Heading(column))


@dataclass(frozen=True, kw_only=True)
class Report:
    """`headline` is the answer, small enough for one screen; `tables` hold the detail.

    `fields` gives the verb's own part of the JSON document, and is called only if that is wanted.
    """

    verb: str
    study: StructureSet
    question: str
    method: str
    factors: Mapping[str, float]
    summary: Mapping[str, float | None]
    ok: bool
    warnings: tuple[Notice, ...]
    headline: tuple[Table, ...]
    tables: tuple[Table, ...]
    fields: Callable[[], dict[str, Any]]
