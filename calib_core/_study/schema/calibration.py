"""The tables that say what is to be calibrated, and to what."""

from collections.abc import Iterator
from typing import Literal, Self

from pydantic import model_validator

from calib_core._study.document import Key
from calib_core._study.schema.base import Number, Quantity, Table, Tables


class Factor(Table):
    value: Number
    min: Number | None = None
    max: Number | None = None
    step: Number | None = None
    fixed: bool = False

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.step is not None and self.step <= 0:
            raise ValueError(f"step is {self.step:g}; it must be above 0.")
        if not self.fixed and self.bounds[0] > self.bounds[1]:
            raise ValueError("min ({:g}) is above max ({:g}).".format(*self.bounds))
        return self

    @property
    def bounds(self) -> tuple[float, float]:
        """Without `min` or `max`, a factor may go to a third of today's value, or to three times it."""
        low, high = sorted((self.value / 3, self.value * 3)) if self.value else (-1.0, 1.0)
        return (low if self.min is None else self.min, high if self.max is None else self.max)

    @property
    def free(self) -> bool:
        return not self.fixed


class Calibration(Table):
    target: Quantity | None = None
    objective: Literal["squared"] = "squared"
    method: Literal["factored", "exact"] = "factored"


class CalibrationTables(Tables):
    factors: dict[str, Factor] = {}
    calibration: Calibration = Calibration()

    def settings(self) -> Iterator[tuple[Key, Quantity]]:
        yield from super().settings()
        if self.calibration.target is not None:
            yield ("calibration", "target"), self.calibration.target
