"""The reliability of structures whose strength degrades with each load."""

from calib_core._study.schema import Spec
from calib_core._study.sized import Sized
from calib_core._timevariant.factored import Factored

NAME = "load_history"


def applies(spec: Spec) -> bool:
    return spec.degradation is not None


def analyse(model: Sized) -> Factored:
    raise NotImplementedError
