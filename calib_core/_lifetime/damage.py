"""Without load processes the variables fix the failure time: it is the first t at which g ≤ 0.

That covers cumulative damage, and a known failure-time distribution, for which g = T − t.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calib_core._arrays import Array
from calib_core._lifetime.fates import Instants, subdivided
from calib_core._lifetime.mixtures import Gaussian, draw
from calib_core._lifetime.structure import Structure
from calib_core._timevariant.concerns import Concern

_DECADES = np.append(0.0, np.logspace(-8, 12, 21))
_HALVINGS = 22


@dataclass(frozen=True)
class Damage:
    structure: Structure
    name: str = "damage"
    sharp: bool = True
    concerns: Concern = Concern(0)
    reach: float = np.inf
    pilot: int = 256
    draws: tuple[int, int] = (512, 4096)

    @cached_property
    def _scan(self) -> Array:
        """The times at which to look for failure: few, unless a failed structure can become safe again."""
        structure, life = self.structure, self.structure.life
        few = life * _DECADES
        many = np.union1d(subdivided(few, 24), np.linspace(0.0, life, 258))
        prior = Gaussian.standard(len(structure.variables))
        u, _ = draw([prior, prior.widened(2.5), prior.widened(5.0)], 64, stream=0)
        failed = structure.function(structure.batch.g, (), u, many[:, None])
        return many if (np.diff(np.sign(failed()), axis=0) > 0).any() else few

    def failure_times(self, u: Array, end: float = np.inf) -> tuple[Array, Array]:
        """Each draw's failure time, or infinity if it is after `end`; and whether g is no number there."""
        structure, size = self.structure, u.shape[1]
        g = structure.function(structure.batch.g, [structure.batch.scope.running.time], u, 0.0)
        scan = np.append(self._scan[self._scan < end], [end] if end <= self._scan[-1] else [])
        first = np.full(size, len(scan))
        for node, t in enumerate(scan):
            first[(first > node) & ~(g(t) > 0)] = node
            if first.max() <= node:
                break
        low, high = scan[np.maximum(first - 1, 0)], scan[np.minimum(first, len(scan) - 1)]
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            safe = g(middle) > 0
            low, high = np.where(safe, middle, low), np.where(safe, high, middle)
        before, after = g(low), g(high)
        share = np.clip(np.nan_to_num(before / (before - after), nan=1.0), 1e-3, 1.0)
        fails = first < len(scan)
        return np.where(fails, low + share * (high - low), np.inf), fails & np.isnan(after)

    def fates(self, u: Array, times: Array) -> Instants:
        return Instants(*self.failure_times(u, times[-1]), times, self.structure.survived)
