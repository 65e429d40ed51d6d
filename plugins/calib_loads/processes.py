"""The elementary processes, each with the distribution given in the load's table."""

from calib_core import Blocks, Distribution, Jumps, Numbers, Smooth


def renewal(*, distribution: Distribution, rate: Numbers) -> Jumps:
    """A load that is always on, and takes a new value at Poisson times.

    P(max over T ≤ x) = F(x) · exp(−rate · T · (1 − F(x)))

    Units: `rate` is the mean number of jumps per time. F, the `dist`, is that at a point in time.
    Range: rate ≥ 0. The values are independent.
    Source: Rackwitz and El-Meligy (1997).
    """
    return Jumps(distribution, rate)


def intermittent(*, distribution: Distribution, rate: Numbers, duration: Numbers) -> Jumps:
    """A load that arrives at Poisson times, lasts a while, and is zero in between.

    P(on) = rate · duration / (1 + rate · duration)

    Units: `rate` is the mean number of arrivals per time. `duration` is a time: the mean of an exponential
    duration, which the next arrival cuts short. The `dist` is that of one event.
    Range: rate ≥ 0 and duration > 0. The values are independent.
    Source: Rackwitz and El-Meligy (1997).
    """
    return Jumps(distribution, rate, duration)


def block(*, distribution: Distribution, interval: Numbers) -> Blocks:
    """A load that takes a new value at t = 0 and after every interval.

    P(max over T ≤ x) = F(x)^⌈T / interval⌉

    Units: `interval` is a time. F, the `dist`, is that of one block.
    Range: interval > 0. The values are independent.
    Source: the Ferry Borges–Castanheta model.
    """
    return Blocks(distribution, interval)


def gaussian(*, distribution: Distribution, rate: Numbers) -> Smooth:
    """A differentiable Gaussian process; with a `dist` other than normal, a translation process.

    upcrossings of x per time = rate · exp(−u²/2), with u = Φ⁻¹(F(x))

    Units: `rate` is the mean number of upcrossings of the median per time, ω₀/2π. F, the `dist`, is that
    at a point in time.
    Range: rate ≥ 0. Upcrossings count as independent, which overstates the risk of a narrow band.
    Source: Rice's formula, as in Rackwitz and Balaji Rao (1999), eq. 27.
    """
    return Smooth(distribution, rate)
