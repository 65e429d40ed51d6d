"""A plugin's function as a node of the graph: its parameters checked, and its failures named."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from calib_core._messages import StudyError, closest, suggest
from calib_core._probability.faults import PARAMETERS
from calib_core._study.document import Key
from calib_core._study.graph import Node
from calib_core._study.registry import Contribution
from calib_core._study.scope import Scope, View


@dataclass(frozen=True)
class PluginCall:
    """Calls a plugin. The last arguments go by the names in `keywords`, and the others by position."""

    plugin: Contribution
    place: str
    keywords: tuple[str, ...] = ()

    def __call__(self, *values: Any) -> Any:
        first = len(values) - len(self.keywords)
        try:
            result = self.plugin.function(
                *values[:first], **dict(zip(self.keywords, values[first:], strict=True))
            )
            return result if self.plugin.kind == "load model" else np.asarray(result, dtype=float)
        except Exception as error:
            cause = str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
            who = f'the {self.plugin.kind} "{self.plugin.name}" of {self.plugin.package}'
            raise StudyError(f"{self.place}: {who} failed: {cause}") from error


def find_model(scope: Scope, kind: str, source: str, key: Key) -> Contribution:
    """The plugin that an entry's `model` names."""
    known = scope.context.registry.of_kind(kind)
    name = source if source in known else scope.text(source, (*key, "model"))
    if name not in known:
        hint = suggest(name, known) or " `calib list` names them; --plugin adds a file of your own."
        raise scope.error((*key, "model"), f'"{name}" is not a {kind}.{hint}')
    scope.used_plugins[f"{kind} {name}"] = known[name]
    return known[name]


def _parameters(
    scope: Scope, plugin: Contribution, given: Mapping[str, float | str], key: Key, view: View
) -> dict[str, Node]:
    wanted, document = plugin.parameters, scope.context.document
    required = [name for name, parameter in wanted.items() if parameter.default is inspect.Parameter.empty]
    known = [*wanted, *(("dist", "nominal", "fractile", *PARAMETERS) if plugin.kind == "load model" else ())]
    unknown = [name for name in given if name not in wanted]
    problems = [
        document.problem((*key, name), f'{plugin.name} has no parameter "{name}".{suggest(name, known)}')
        for name in unknown
    ]
    meant = {closest(name, known) for name in unknown}
    if missing := [name for name in required if name not in given and name not in meant]:
        problems.append(document.problem(key, f"{plugin.name} needs {' and '.join(missing)}."))
    if problems:
        raise StudyError(*problems)

    def node(name: str) -> Node:
        if wanted[name].annotation in (str, "str"):
            return scope.graph.known(scope.text(str(given[name]), (*key, name)))
        return scope.formula(given[name], (*key, name), view)

    names = [name for name, source in given.items() if name in required or scope.given(source)]
    return dict(zip(names, scope.each(names, node), strict=True))


def call_model(
    scope: Scope,
    plugin: Contribution,
    given: Mapping[str, float | str],
    key: Key,
    view: View,
    supplied: Mapping[str, Node],
) -> Node:
    """The node of a mechanism or load model, with the study's parameters and those that Calib supplies."""
    keywords = {**_parameters(scope, plugin, given, key, view), **supplied}
    call = PluginCall(plugin, scope.context.document.place(key), tuple(keywords))
    return scope.graph.call(call, *([view.time] if plugin.kind == "mechanism" else []), *keywords.values())


def define_mechanism(scope: Scope, name: str, view: View) -> Node:
    entry, key = scope.spec.mechanisms[name], ("mechanisms", name)
    with scope.defining(name, key):
        plugin = find_model(scope, "mechanism", entry.model, key)
        return call_model(scope, plugin, entry.model_extra or {}, key, view, {})


def formula_function(scope: Scope, plugin: Contribution, count: int, key: Key) -> Callable[..., Any]:
    """The callable for a plugin's function in a formula."""
    try:
        inspect.signature(plugin.function).bind(*range(count))
    except TypeError:
        raise scope.error(
            key, f"{plugin.name} takes ({', '.join(plugin.parameters)}); here it has {count}."
        ) from None
    scope.used_plugins[f"function {plugin.name}"] = plugin
    return PluginCall(plugin, scope.context.document.place(key))
