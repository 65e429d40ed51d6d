"""Calib finds a design code's partial factors, for structures that deteriorate under loads that come and go.

The names in `__all__` are the public API. Every module whose name starts with an underscore is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from calib_core._api.calibrate import calibrate
    from calib_core._api.check import check
    from calib_core._api.result import Result
    from calib_core._api.study import Study, load_study
    from calib_core._arrays import Numbers
    from calib_core._hooks import hookimpl
    from calib_core._messages import Notice, StudyError
    from calib_core._probability.distribution import Distribution
    from calib_core._timevariant.processes import Jumps

__all__ = [
    "Distribution",
    "Jumps",
    "Notice",
    "Numbers",
    "Result",
    "Study",
    "StudyError",
    "calibrate",
    "check",
    "hookimpl",
    "load_study",
]

# Each name is imported when it is first used, so that the command line starts quickly.
_HOMES = {
    "_api.calibrate": ["calibrate"],
    "_api.check": ["check"],
    "_api.result": ["Result"],
    "_api.study": ["Study", "load_study"],
    "_arrays": ["Numbers"],
    "_hooks": ["hookimpl"],
    "_messages": ["Notice", "StudyError"],
    "_probability.distribution": ["Distribution"],
    "_timevariant.processes": ["Jumps"],
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
