"""The study itself as a table, so that a report shows what it rests on."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from calib_core._report.content import Heading, Table
from calib_core._study.document import Key
from calib_core._study.structure_set import StructureSet


def _leaves(key: Key, held: Any) -> Iterator[tuple[Key, Any]]:
    if isinstance(held, dict | list):
        for part, value in held.items() if isinstance(held, dict) else enumerate(held):
            yield from _leaves((*key, part), value)
    else:
        yield key, held


def input_tables(study: StructureSet) -> tuple[Table, ...]:
    document = study.document
    rows = [(document.dotted(key), value) for key, value in _leaves((), document.data)]
    frame = pd.DataFrame(rows, columns=["key", "value"], dtype=object)
    note = f"{document.name}, with its tables and overrides."
    return (Table("inputs", "Inputs", note, frame, {"key": Heading("Key"), "value": Heading("Value")}),)
