"""Which method gives a study's β: the factored probability, unless the study needs another."""

from dataclasses import replace

from calib_core._lifetime import history_method, updated_method
from calib_core._study.schema import Spec
from calib_core._study.sized import Sized
from calib_core._study.structure_set import StructureSet
from calib_core._timevariant.factored import Factored, factored

_OTHERS = (history_method, updated_method)


def method_name(spec: Spec) -> str:
    return next((method.NAME for method in _OTHERS if method.applies(spec)), "factored")


def analyse(study: StructureSet, model: Sized, *, search: bool = True) -> Factored:
    """The reliability of these structures of the study; with a `search` for competing design points."""
    for method in _OTHERS:
        if method.applies(study.spec):
            return method.analyse(model)
    return factored(model, replace(study.method, search=search))
