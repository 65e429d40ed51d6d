"""Imposed loads on floors, after the JCSS Probabilistic Model Code."""

from typing import Literal, NamedTuple

import numpy as np

from calib_core import Jumps, Numbers, distribution, years_per

Occupancy = Literal[
    "office",
    "lobby",
    "residence",
    "hotel room",
    "patient room",
    "laboratory",
    "library",
    "classroom",
    "retail",
    "storage",
    "light industry",
    "heavy industry",
]


class _Use(NamedTuple):
    area: float  # A₀, m²
    mean: float  # kN/m², like the next two
    floor_std: float  # σ_V
    field_std: float  # σ_U
    tenancy: float  # years
    transient: tuple[float, float, float] | None = None  # mean in kN/m², years between arrivals, days on


_USES: dict[Occupancy, _Use] = {
    "office": _Use(20, 0.5, 0.3, 0.6, 5, (0.2, 0.3, 2)),
    "lobby": _Use(20, 0.2, 0.15, 0.3, 10, (0.4, 1.0, 2)),
    "residence": _Use(20, 0.3, 0.15, 0.3, 7, (0.3, 1.0, 2)),
    "hotel room": _Use(20, 0.3, 0.05, 0.1, 10, (0.2, 0.1, 2)),
    "patient room": _Use(20, 0.4, 0.3, 0.6, 7.5, (0.2, 1.0, 2)),
    "laboratory": _Use(20, 0.7, 0.4, 0.8, 7.5),
    "library": _Use(20, 1.7, 0.5, 1.0, 10),
    "classroom": _Use(100, 0.6, 0.15, 0.4, 10, (0.5, 0.3, 3)),
    "retail": _Use(100, 0.9, 0.6, 1.6, 3, (0.4, 1.0, 7.5)),
    "storage": _Use(100, 3.5, 2.5, 6.9, 0.55),
    "light industry": _Use(100, 1.0, 1.0, 2.8, 7.5),
    "heavy industry": _Use(100, 3.0, 1.5, 4.1, 7.5),
}


def imposed_floor(
    *,
    occupancy: Occupancy,
    area: Numbers,
    kappa: Numbers = 1.4,
    tenancy: Numbers | None = None,
    duration: Numbers | None = None,
    time_unit: str = "year",
) -> dict[str, Jumps]:
    """The equivalent uniform load on a floor in kN/m²: a sustained part, and a transient one.

    sustained: gamma, with mean m and variance = σ_V² + σ_U² · kappa · min(1, A₀ / area)
    transient: exponential, with mean m_p, arriving at Poisson times

    Units: `area`, the influence area, is in m². `kappa` is 1.0 for a uniform influence surface, 1.4 for a
    triangular one, and 2.0 to 2.4 for peaked ones. `tenancy` (the mean time between renewals) and
    `duration` (of a transient load) are times that replace the occupancy's own.
    Range: area > 0. Where the source gives a range of times, the middle is used, and 10 years for "more
    than 10". Laboratories, libraries, storage and industry have no transient part.
    Source: JCSS Probabilistic Model Code. Check the values against its current edition.
    """
    if occupancy not in _USES:
        raise ValueError(f'"{occupancy}" is not an occupancy. Choose from {", ".join(_USES)}.')
    use, year = _USES[occupancy], 1 / years_per(time_unit)
    tenancy = use.tenancy * year if tenancy is None else tenancy
    for name, value in (("area", area), ("kappa", kappa), ("tenancy", tenancy)):
        if np.any(np.less_equal(value, 0)):
            raise ValueError(f"{name} must be above 0.")
    std = np.sqrt(use.floor_std**2 + use.field_std**2 * kappa * np.minimum(1, use.area / area))
    parts = {"sustained": Jumps(distribution("gamma", mean=use.mean, std=std), 1 / tenancy)}
    if use.transient is not None:
        mean, interval, days = use.transient
        duration = days * years_per("day") * year if duration is None else duration
        parts["transient"] = Jumps(distribution("exponential", mean=mean), 1 / (interval * year), duration)
    elif duration is not None:
        raise ValueError(f"{occupancy} has no transient part; leave out duration.")
    return parts
