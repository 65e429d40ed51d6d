"""Sizing: a structure's z is the smallest positive number that makes all its design equations ≥ 0."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from calib_core._arrays import Array, Numbers, chunks, take
from calib_core._messages import StudyError
from calib_core._study.batch import Batch
from calib_core._study.graph import SIZE, Input, Node, ancestors, evaluate
from calib_core._study.structure_set import StructureSet

_GRID = np.logspace(-12, 15, 27 * 4 + 1)[:, None]


@dataclass(frozen=True)
class Sizes:
    """Each structure's z, and which design equation governs it (−1 without any).

    z is NaN without a size, +∞ where no z meets the design equations, and 0 where every z does.
    """

    z: Array
    governing: Array


@lru_cache(maxsize=256)
def _is_linear(design: tuple[Node, ...]) -> bool:
    degree: dict[Node, float] = {}
    for node in ancestors(design):
        parts = [degree[argument] for argument in node.arguments]
        if node.function is None or SIZE not in node.inputs:
            degree[node] = SIZE in node.inputs
        elif node.function in (np.add, np.subtract):
            degree[node] = max(parts)
        elif node.function is np.multiply or (node.function is np.divide and not parts[1]):
            degree[node] = sum(parts)
        else:
            degree[node] = np.inf
    return all(degree[node] <= 1 for node in design)


def _margins(batch: Batch, factors: Mapping[str, float], z: Numbers, rows: Array | None = None) -> Array:
    """The design equations' values, along a new first axis."""
    given: dict[Input, Numbers] = {
        Input("factor", name): np.float64(value) for name, value in factors.items()
    }
    values = evaluate(
        batch.design, given | {SIZE: z}, pick=lambda value: value if rows is None else take(value, rows)
    )
    margins = np.empty(
        (len(values), *np.broadcast_shapes(np.shape(z), (batch.size if rows is None else len(rows),)))
    )
    for k, value in enumerate(values):
        margins[k] = value
    return margins


def _linear_sizes(batch: Batch, factors: Mapping[str, float]) -> Sizes:
    # The chord is long so that the slope keeps its digits beside the constant term, in any units.
    ends = _margins(batch, factors, np.array([[0.0], [2.0**100]]))
    constant, slope = ends[:, 0], (ends[:, 1] - ends[:, 0]) / 2.0**100
    root = -constant / slope
    lower = np.where(slope > 0, root, np.where(constant >= 0, 0.0, np.inf))
    upper = np.where(slope < 0, root, np.inf).min(axis=0)
    z = np.maximum(lower.max(axis=0), 0.0)
    return Sizes(np.where((z <= upper) & ~np.isnan(slope).any(axis=0), z, np.inf), lower.argmax(axis=0))


def _searched_sizes(batch: Batch, factors: Mapping[str, float]) -> Sizes:
    z = np.empty(batch.size)
    for rows in chunks(batch.size, 1024):
        first = np.vstack(
            [_margins(batch, factors, _GRID, rows).min(axis=0) >= 0, np.ones(len(rows))]
        ).argmax(axis=0)
        low = _GRID[np.clip(first - 1, 0, len(_GRID) - 1), 0]
        width = low * (_GRID[1, 0] / _GRID[0, 0] - 1)
        for _ in range(12):
            width = width / 16
            met = _margins(batch, factors, low + width * np.arange(1, 17)[:, None], rows).min(axis=0) >= 0
            met[-1] = True
            low = low + width * met.argmax(axis=0)
        z[rows] = np.where(first == 0, 0.0, np.where(first == len(_GRID), np.inf, low + width))
    return Sizes(z, np.nan_to_num(_margins(batch, factors, z * (1 - 1e-9)), nan=-np.inf).argmin(axis=0))


def trial_sizes(study: StructureSet, factors: Mapping[str, float]) -> Sizes:
    """The sizes under any factors, however unreasonable."""
    sizes = Sizes(np.empty(study.size), np.full(study.size, -1))
    with np.errstate(all="ignore"):
        for batch in study.batches:
            if batch.design:
                found = (_linear_sizes if _is_linear(batch.design) else _searched_sizes)(batch, factors)
                sizes.z[batch.index], sizes.governing[batch.index] = found.z, found.governing
            else:
                sizes.z[batch.index] = batch.given_size
    return sizes


def sizes_for(study: StructureSet, factors: Mapping[str, float]) -> Sizes:
    """The sizes under these factors. Raises `StudyError` if a structure has none."""
    sizes, problems = trial_sizes(study, factors), []
    shown = ", ".join(f"{name} = {value:.4g}" for name, value in factors.items())
    for batch in study.batches:
        z, key = sizes.z[batch.index], ("limit_states", batch.limit_state)
        if not batch.design and study.spec.analysis.size is None and batch.g.depends_on("z"):
            problems.append(study.document.problem(key, "g depends on the size z, but no design gives it."))
        for wrong, word in ((z == np.inf, "no"), (z == 0, "every")) if batch.design else ():
            if wrong.any():
                cause = f"{word} size z above 0 makes the design equations ≥ 0{shown and f' with {shown}'}."
                problems.append(
                    study.document.problem((*key, "design"), cause + batch.scope.which(np.flatnonzero(wrong)))
                )
    if problems:
        raise StudyError(*problems)
    for batch in study.batches:
        batch.check(sizes.z[batch.index], factors)
    return sizes
