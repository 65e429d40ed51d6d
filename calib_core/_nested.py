"""The arrays inside nested dataclasses, dicts and tuples, such as a distribution or a call's arguments."""

import copy
import dataclasses
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from calib_core._arrays import Array

T = TypeVar("T")


def map_arrays(change: Callable[[Any], Any], value: T) -> T:
    """A copy of `value` with every array and NumPy number in it changed."""
    held: Any = value
    if isinstance(held, np.ndarray | np.number):
        held = change(held)
    elif isinstance(held, tuple):
        held = tuple(map_arrays(change, part) for part in held)
    elif isinstance(held, dict):
        held = {name: map_arrays(change, part) for name, part in held.items()}
    elif dataclasses.is_dataclass(held):
        held = copy.copy(held)
        vars(held).update(map_arrays(change, vars(held)))
    return held


def arrays_in(value: object) -> list[Array]:
    """The arrays and NumPy numbers, in the order in which `map_arrays` meets them."""
    found: list[Array] = []
    map_arrays(found.append, value)
    return found


def for_distinct(compute: Callable[[T, int], Array], value: T, *, most: int) -> Array:
    """What `compute` gives for every problem in `value`, worked out once for problems that are alike.

    `compute` gets `value` with arrays of one axis, for at most `most` problems, and their number. The
    last axis of its result runs over them.
    """
    shape = np.broadcast_shapes(*(array.shape for array in arrays_in(value)))
    flat = map_arrays(lambda array: np.broadcast_to(array, shape).ravel() if array.ndim else array, value)
    columns = [np.zeros(shape).ravel(), *(array for array in arrays_in(flat) if array.ndim)]
    _, first, back = np.unique(np.column_stack(columns), axis=0, return_index=True, return_inverse=True)

    def part(rows: Array) -> Array:
        return compute(map_arrays(lambda array: array[rows] if array.ndim else array, flat), len(rows))

    results = np.concatenate([part(first[k : k + most]) for k in range(0, len(first), most)], axis=-1)
    return results[..., back.ravel()].reshape((*results.shape[:-1], *shape))
