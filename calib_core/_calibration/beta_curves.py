"""β as a curve of the size z, for each structure.

Factors act only through z. So once these curves are known, β under any factors costs a sizing and an
interpolation. They serve the search only: results are solved afresh.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from calib_core._arrays import Array, join, take
from calib_core._calibration.methods import analyse
from calib_core._calibration.sizing import trial_sizes
from calib_core._messages import Progress, silent
from calib_core._reliability.panels import STEPS, Curves, Panels, first_panels, refine
from calib_core._study.executor import run_tasks
from calib_core._study.pieces import Piece, pieces
from calib_core._study.sized import Sized
from calib_core._study.structure_set import StructureSet
from calib_core._timevariant.concerns import Concern

# An index like β for each structure of a model. It is a function at the top of a module.
Measure: TypeAlias = Callable[[StructureSet, Sized], Array]

_TOLERANCE = 0.006  # on a panel's parabola; the quartic is several times better
_OF_INTEREST = (-0.5, 9.0)  # β beyond these need only lead the optimiser back
_WIDEST = np.log(20.0)  # how far a curve reaches from today's size, either way


@dataclass(frozen=True)
class BetaCurves:
    """Curves over ln z from `low` to `low + width`, which go on straight beyond."""

    curves: Curves
    low: Array
    width: Array

    def _place(self, z: Array) -> Array:
        with np.errstate(all="ignore"):
            place = (np.log(z) - self.low) / self.width
        return np.clip(np.where(np.isnan(place), 0.0, place), -5.0, 6.0)

    def __call__(self, z: Array) -> Array:
        """The continued β at sizes shaped (…, structure); NaN for a structure that was solved nowhere."""
        return self.curves(np.arange(z.shape[-1]), self._place(z))

    def holds(self, z: Array) -> Array:
        """Where a curve stands for solved values: within its ends, with no gap and no unresolved bend."""
        place = self._place(z)
        panel = self.curves.panel(np.arange(z.shape[-1]), np.clip(place, 0.0, 1.0))
        return (np.abs(place - 0.5) < 0.5 + 1e-6) & (self.curves.panels.states[0, 0, panel] > 0)


def size_reach(study: StructureSet) -> Array:
    """The least and largest ln z that the factors' bounds allow, shaped (2, structure)."""
    present = study.present_factors
    free = {name: factor.bounds for name, factor in study.spec.factors.items() if factor.free}
    if len(free) <= 6:
        corners = np.array(list(itertools.product((0, 1), repeat=len(free))), dtype=int)
    else:
        corners = np.random.default_rng(0).integers(0, 2, (64, len(free)))
        corners[:2] = [[0], [1]]
    with np.errstate(all="ignore"):
        low = high = today = np.log(trial_sizes(study, present).z)
        for corner in corners:
            factors = {name: bounds[end] for (name, bounds), end in zip(free.items(), corner, strict=True)}
            size = np.clip(np.log(trial_sizes(study, present | factors).z), today - _WIDEST, today + _WIDEST)
            low, high = np.minimum(low, size), np.maximum(high, size)
    return np.array([low, np.maximum(high, low + 1e-6)])


def _too_coarse(panels: Panels) -> Array:
    values = panels.values
    near = (np.fmax.reduce(values) > _OF_INTEREST[0]) & (np.fmin.reduce(values) < _OF_INTEREST[1])
    return near & ~(panels.error <= _TOLERANCE) & (~np.isnan(panels.error) | (panels.width > 0.3))


def _bridge(panels: Panels) -> None:
    """Draw straight lines across the sizes that did not converge."""
    for owner in np.unique(panels.owner[np.isnan(panels.values).any(axis=0)]):
        rows = np.flatnonzero(panels.owner == owner)
        places = (panels.start[rows] + panels.width[rows] * STEPS[:, None]).T
        values = panels.values[:, rows].T
        if (known := np.isfinite(values)).any():
            panels.values[:, rows] = np.interp(places, places[known], values[known]).T


def _continued_beta(study: StructureSet, model: Sized, rivalled: Array | None) -> tuple[Array, Array]:
    """β, and where design points compete. They are looked for where `rivalled` says that they did nearby."""
    beta, competing = np.empty(model.size), np.zeros(model.size)
    search = np.ones(model.size, dtype=bool) if rivalled is None else rivalled
    for choice in np.unique(search):
        rows = np.flatnonzero(search == choice)
        found = analyse(
            study, Sized(model.batch, model.rows[rows], model.z[rows]), search=bool(choice)
        ).reliability
        beta[rows], competing[rows] = found.continued, found.concerns & Concern.COMPETING_POINTS
    return beta, competing > 0


def _trace(study: StructureSet, task: tuple[Piece, Measure | None]) -> Panels:
    """The curves of one piece, whose `z` holds both ends of ln z. A panel's state is its soundness."""
    piece, measure = task
    batch, (low, high), size = study.batches[piece.batch], piece.z, len(piece.rows)
    rivalled = np.zeros(size, dtype=bool)

    def sample(owner: Array, place: Array, start: Array | None) -> tuple[Array, Array]:
        rows = piece.rows[owner]
        model = Sized(
            batch,
            rows,
            np.exp(low[owner] + place * (high - low)[owner]) if batch.design else batch.given_size[rows],
        )
        if measure is not None:
            return measure(study, model), np.zeros((1, len(owner)))
        beta, competing = _continued_beta(study, model, None if start is None else rivalled[owner])
        rivalled[owner[competing]] = True
        return beta, np.zeros((1, len(owner)))

    panels = refine(
        sample, first_panels(sample, np.arange(size), np.zeros(size), np.ones(size)), _too_coarse, depth=6
    )
    sound = ~_too_coarse(panels) & ~np.isnan(panels.error)
    _bridge(panels)
    return replace(panels, owner=piece.index[panels.owner], states=sound[None, None])


def beta_curves(study: StructureSet, *, progress: Progress = silent, of: Measure | None = None) -> BetaCurves:
    """Trace every structure's β, or another index `of` it, over the sizes that the free factors can give."""
    reach = size_reach(study)
    traced = run_tasks(
        _trace,
        study,
        [(piece, of) for piece in pieces(study, reach, most=1024)],
        stage="β against size",
        progress=progress,
    )
    panels = join(traced)
    return BetaCurves(
        Curves(take(panels, np.lexsort((panels.start, panels.owner)))), reach[0], reach[1] - reach[0]
    )
