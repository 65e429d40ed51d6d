"""The plugins in force for one study: those installed, and those that the caller names."""

import importlib.util
import inspect
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from hashlib import sha256
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

import pluggy

from calib_core import _hooks
from calib_core._messages import Notice, StudyError

PluginSource: TypeAlias = str | Path | ModuleType

_HOOKS = {
    "mechanism": "calib_mechanisms",
    "load model": "calib_load_models",
    "function": "calib_functions",
    "degradation law": "calib_degradation_laws",
}


@dataclass(frozen=True)
class Contribution:
    """One function that a plugin handed over."""

    kind: str
    name: str
    function: Callable[..., Any]
    package: str
    version: str

    @property
    def parameters(self) -> Mapping[str, inspect.Parameter]:
        """The parameters that a study gives."""
        supplied = {
            "mechanism": ("t",),
            "load model": ("distribution", "time_unit"),
            "degradation law": ("strength", "load"),
        }.get(self.kind, ())
        every = inspect.signature(self.function).parameters
        return {name: parameter for name, parameter in every.items() if name not in supplied}

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.function) or "").partition("\n")[0]

    def wants(self, name: str) -> bool:
        return name in inspect.signature(self.function).parameters


@dataclass(frozen=True)
class Registry:
    """Everything that the plugins contribute. `sources` are the plugins that the caller named."""

    contributions: tuple[Contribution, ...]
    notices: tuple[Notice, ...]
    sources: tuple[PluginSource, ...]

    def of_kind(self, kind: str) -> dict[str, Contribution]:
        return {found.name: found for found in self.contributions if found.kind == kind}


def _import_file(path: Path) -> ModuleType:
    name = f"calib_plugin_{sha256(str(path.resolve()).encode()).hexdigest()[:12]}"
    spec = importlib.util.spec_from_file_location(name, path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise StudyError(f"--plugin {path}: there is no such Python file.")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        raise StudyError(f"--plugin {path}: it failed to import: {type(error).__name__}: {error}") from error
    return module


def load_registry(sources: Iterable[PluginSource] = ()) -> Registry:
    """Find the installed plugins through the `calib` entry points, and add the files or modules given."""
    sources = tuple(sources)
    manager = pluggy.PluginManager("calib")
    manager.add_hookspecs(_hooks)
    origins: dict[object, tuple[str, str]] = {}
    notices = []
    for entry in entry_points(group="calib"):
        package, version = (entry.dist.name, entry.dist.version) if entry.dist else (entry.name, "")
        try:
            origins[entry.load()] = package, version
        except Exception as error:
            notices.append(Notice("plugin_failed", f"The plugin {package} failed to import: {error}"))
    for source in sources:
        module = source if isinstance(source, ModuleType) else _import_file(Path(source))
        origins.setdefault(
            module, (source.__name__ if isinstance(source, ModuleType) else Path(source).name, "")
        )
    for plugin in origins:
        manager.register(plugin)

    found: dict[tuple[str, str], Contribution] = {}
    for kind, hook in _HOOKS.items():
        for implementation in getattr(manager.hook, hook).get_hookimpls():
            for function in implementation.function():
                new = Contribution(kind, function.__name__, function, *origins[implementation.plugin])
                if (old := found.setdefault((kind, new.name), new)) is not new:
                    raise StudyError(f'Both {old.package} and {new.package} provide the {kind} "{new.name}".')
    return Registry(tuple(found.values()), tuple(notices), sources)
