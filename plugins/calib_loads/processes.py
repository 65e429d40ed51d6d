"""The elementary processes, each with the distribution given in the load's table."""

from calib_core import Blocks, Distribution, Jumps, Numbers, Smooth


def renewal(*, distribution: Distribution, rate: Numbers) -> Jumps:
    """A load that is always on, and takes a new value at Poisson times.

    `rate` is the mean number of jumps per unit time. Source: Rackwitz and El-Meligy (1997).
    """
    return Jumps(distribution, rate)


def intermittent(*, distribution: Distribution, rate: Numbers, duration: Numbers) -> Jumps:
    """A load that arrives at Poisson times, lasts a while, and is zero in between.

    `rate` is the mean number of arrivals per unit time. `duration` is the mean of an exponential
    duration, which the next arrival cuts short. Source: Rackwitz and El-Meligy (1997).
    """
    return Jumps(distribution, rate, duration)


def block(*, distribution: Distribution, interval: Numbers) -> Blocks:
    """A load that takes a new value at t = 0 and after every `interval` (Ferry Borges–Castanheta)."""
    return Blocks(distribution, interval)


def gaussian(*, distribution: Distribution, rate: Numbers) -> Smooth:
    """A differentiable Gaussian process; with a `dist` other than normal, a translation process.

    `rate` is the mean number of upcrossings of the median per unit time, ω₀/2π.
    """
    return Smooth(distribution, rate)
