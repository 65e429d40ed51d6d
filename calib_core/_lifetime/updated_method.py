"""The reliability over the remaining life, given the study's observations."""

from calib_core._study.schema import Spec
from calib_core._study.sized import Sized
from calib_core._timevariant.factored import Factored

NAME = "updated"


def applies(spec: Spec) -> bool:
    return False


def analyse(model: Sized) -> Factored:
    raise NotImplementedError
