"""The principal curvatures of g = 0, positive where the surface bends towards the failure side."""

import numpy as np

from calib_core._arrays import Array, chunks, norm
from calib_core._reliability.limit_state import LimitState

_STEP = 1e-3


def bending(state: LimitState, u: Array) -> tuple[Array, Array]:
    """The unit normal, and P H P / |∇g| for each problem, with P the projection on the tangent plane.

    The matrix's eigenvalues are the curvatures, and a zero for the normal. It is NaN where g is not
    twice differentiable by differences.
    """
    size = state.dimension
    offsets = _STEP * np.eye(size, size + 1)[:, :, None]
    with np.errstate(all="ignore"):
        _, gradients = state.linearise(u[:, None] + offsets)
        slope = norm(gradients[:, -1])
        normal = gradients[:, -1] / slope
        hessian = np.moveaxis((gradients[:, :-1] - gradients[:, -1:]) / (_STEP * slope), -1, 0)
        projection = np.eye(size) - normal.T[:, :, None] * normal.T[:, None, :]
        matrix = projection @ (hessian + hessian.transpose(0, 2, 1)) @ projection / 2
    return normal, matrix


def eigenvalues(matrix: Array) -> Array:
    """Those of each symmetric matrix, shaped (dimension, size); NaN for a matrix that is not finite."""
    finite = np.isfinite(matrix.sum(axis=(1, 2)))
    return np.where(finite, np.linalg.eigvalsh(np.where(finite[:, None, None], matrix, 0.0)).T, np.nan)


def curvatures(state: LimitState, u: Array) -> Array:
    """The curvatures at `u`, shaped (dimension, size); one of each problem's is the normal's zero."""
    parts = chunks(state.size, 512)
    return np.hstack([eigenvalues(bending(state.take(part), u.take(part, axis=1))[1]) for part in parts])
