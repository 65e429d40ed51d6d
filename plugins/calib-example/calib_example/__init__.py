"""Models for Calib. Each is a plain NumPy function, and any of its numbers may be an array."""

import numpy as np
from calib_core import Jumps, distribution, hookimpl, years_per


def example_loss(t, *, limit, half_time):
    """Loss that levels off as corrosion products seal the surface.

    loss = limit · (1 − 2^(−t / half_time))

    Units: `half_time` is a time. The result has the unit of `limit`.
    Range: half_time > 0.
    Source: illustrative.
    """
    return limit * (1 - np.exp2(-t / half_time))


def example_traffic(*, stored, vehicle, visits, time_unit="year"):
    """Stored goods that change every two years, and a vehicle that comes for an hour at a time.

    load = goods + vehicle; both are gamma, with covs of 0.3 and 0.15

    Units: `stored` and `vehicle` are the two means. `visits` is a number per time.
    Range: all above 0.
    Source: illustrative.
    """
    year = 1 / years_per(time_unit)
    hour = years_per("hour") * year
    return {
        "goods": Jumps(distribution("gamma", mean=stored, cov=0.3), rate=1 / (2 * year)),
        "vehicle": Jumps(distribution("gamma", mean=vehicle, cov=0.15), rate=visits, duration=hour),
    }


@hookimpl
def calib_mechanisms():
    return [example_loss]


@hookimpl
def calib_load_models():
    return [example_traffic]
