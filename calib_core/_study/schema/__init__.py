"""The tables and keys of a study, format 1."""

from collections.abc import Iterator
from typing import Literal

from calib_core._study.document import Key
from calib_core._study.schema.base import Quantity, Table
from calib_core._study.schema.calibration import Calibration, Factor
from calib_core._study.schema.model import (
    Analysis,
    Axis,
    Correlation,
    LimitStateTable,
    Load,
    Mechanism,
    Variable,
)

# The tables whose keys are names that a formula can use.
NAMED = ("constants", "variables", "loads", "mechanisms", "formulas", "factors")


class Spec(Table):
    """A whole study."""

    format: Literal[1]
    title: str = ""
    source: str = ""
    notes: str = ""
    analysis: Analysis = Analysis()
    constants: dict[str, Quantity] = {}
    variables: dict[str, Variable] = {}
    correlations: list[Correlation] = []
    loads: dict[str, Load] = {}
    mechanisms: dict[str, Mechanism] = {}
    formulas: dict[str, Quantity] = {}
    factors: dict[str, Factor] = {}
    limit_states: dict[str, LimitStateTable] = {}
    structures: dict[str, Axis] = {}
    calibration: Calibration = Calibration()

    def settings(self) -> Iterator[tuple[Key, Quantity]]:
        """The formulas that give one plain number for each structure. `Batch.settings` holds those."""
        yield ("analysis", "life"), self.analysis.life
        yield from self.calibration.settings()

    def quantities(self) -> Iterator[tuple[Key, Quantity]]:
        """Formulas besides g that may use variables, `t` and `z`. `Batch.quantities` holds them compiled."""
        yield from ()
