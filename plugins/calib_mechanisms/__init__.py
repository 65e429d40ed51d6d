"""Calib's own deterioration mechanisms. They reach the core through the `calib` entry point."""

from collections.abc import Callable
from typing import Any

from calib_core import hookimpl
from calib_mechanisms.chemical import kachanov
from calib_mechanisms.concrete import chloride
from calib_mechanisms.corrosion import power_law
from calib_mechanisms.fatigue import paris


@hookimpl
def calib_mechanisms() -> list[Callable[..., Any]]:
    return [power_law, kachanov, chloride, paris]
