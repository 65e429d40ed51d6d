"""Characteristic values: what a variable or a load stands for in a design equation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from calib_core._arrays import Array, Numbers
from calib_core._probability.distribution import Distribution
from calib_core._probability.faults import Fault
from calib_core._study.graph import Node
from calib_core._study.loads import load_parts, model_node
from calib_core._study.scope import Scope, View
from calib_core._study.variables import variable_distribution


@dataclass(frozen=True)
class Characteristic:
    """A characteristic value, and the rule that gave it. In `rule`, `{}` stands for the `fractile`."""

    node: Node
    rule: str
    fractile: Node | None = None


def _fractile_faults(fractile: Numbers) -> list[Fault]:
    wrong = ~(np.greater(fractile, 0) & np.less(fractile, 1))
    cause = "fractile is {0:g}; it must lie between 0 and 1, as 0.05 or 5 % does."
    return [Fault("fractile", wrong, cause, (fractile,))] if wrong.any() else []


def _fractile(distribution: Distribution, probability: Numbers) -> Array:
    return distribution.fractile(probability)


def _mean(distribution: Distribution) -> Array:
    return distribution.mean()


def _while_on(process: Any) -> Distribution:
    return (next(iter(process.values())) if isinstance(process, dict) else process).distribution


def characteristic(scope: Scope, name: str, view: View) -> Characteristic:
    """`nominal` if it is given, else the `fractile`, else the mean."""
    graph, table = scope.graph, scope.tables[name]
    entry, key = getattr(scope.spec, table)[name], (table, name)
    if scope.given(entry.nominal):
        with scope.defining(f"{name}.nominal", key):
            return Characteristic(scope.formula(entry.nominal, (*key, "nominal"), view), "nominal")
    if table == "variables":
        distribution = variable_distribution(scope, name)
    elif len(load_parts(scope, name)) == 1:
        distribution = graph.call(_while_on, model_node(scope, name, graph.known(0.0)))
    else:
        raise scope.error(key, "this load has several parts; give its characteristic value as nominal.")
    if distribution.depends_on("u"):
        raise scope.error(key, "this distribution is conditional; give its characteristic value as nominal.")
    if not scope.given(entry.fractile):
        return Characteristic(graph.call(_mean, distribution), "mean")
    fractile = scope.formula(entry.fractile, (*key, "fractile"), view)
    scope.check(key, _fractile_faults, fractile)
    return Characteristic(graph.call(_fractile, distribution, fractile), "{} fractile", fractile)
