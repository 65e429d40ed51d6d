"""Calib's matrices are tiny, so the threads of a linear algebra library only take cores from other work."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

_SETTINGS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


@contextmanager
def single_threaded() -> Iterator[None]:
    """Such a library has one thread if it is loaded in this block, or in a process started here.

    A setting of the user's stays.
    """
    unset = [name for name in _SETTINGS if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    try:
        yield
    finally:
        for name in unset:
            os.environ.pop(name, None)
