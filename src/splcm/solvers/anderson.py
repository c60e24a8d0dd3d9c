"""Anderson acceleration of a fixed-point iteration."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from splcm.matrices import Matrix

_MEMORY = 10
_HISTORY_BYTES = 1 << 30


class FixedPoint(NamedTuple):
    image: Matrix
    steps: int
    converged: bool


def fixed_point(
    step: Callable[[Matrix], Matrix], start: Matrix, tol: float, max_steps: int
) -> FixedPoint:
    """Iterate a non-expansive map until it moves no entry by more than `tol`.

    Each iterate is the combination of the latest images whose residuals best cancel. One that
    makes the residual grow gives way to a plain step, so the iteration still converges.
    """
    memory = min(_MEMORY, max(2, _HISTORY_BYTES // (2 * start.nbytes)))
    image_changes, residual_changes = np.empty((2, memory, start.size))
    gram = np.zeros((memory, memory))
    point = image = start.ravel()
    residual, norm, stored = image, np.inf, 0
    for count in range(1, max_steps + 1):
        new_image = step(point.reshape(start.shape)).ravel()
        new_residual = new_image - point
        new_norm = float(new_residual @ new_residual)
        if new_norm <= tol**2 * start.size and np.abs(new_residual).max() <= tol:
            return FixedPoint(new_image.reshape(start.shape), count, True)
        if point is not image and not new_norm <= norm:
            point, stored = image, 0
            continue
        if norm < np.inf:
            slot = stored % memory
            np.subtract(new_image, image, out=image_changes[slot])
            np.subtract(new_residual, residual, out=residual_changes[slot])
            stored += 1
        point = image = new_image
        residual, norm = new_residual, new_norm
        if k := min(stored, memory):
            gram[slot, :k] = gram[:k, slot] = residual_changes[:k] @ residual_changes[slot]
            # A ridge that follows the residual stops wild leaps where the map is a translation.
            gram[slot, slot] += 1e-10 * gram[slot, slot] + 1e-9 * norm
            _, weights, singular = lapack.dposv(gram[:k, :k], residual_changes[:k] @ residual)
            if singular:
                stored = 0
            else:
                point = image - weights @ image_changes[:k]
    return FixedPoint(image.reshape(start.shape), max_steps, False)
