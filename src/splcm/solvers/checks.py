"""Checks of what callers pass to the solvers."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from splcm.matrices import ROUNDING, Matrix, asymmetric
from splcm.solvers.linalg import is_definite


def symmetric(matrix: ArrayLike, name: str, size: int | None = None) -> Matrix:
    """An exactly symmetric copy of a finite square matrix."""
    try:
        A = np.array(matrix, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a matrix of numbers: {error}") from None
    if A.ndim != 2 or A.shape[0] != A.shape[1] or A.size == 0:
        raise ValueError(f"{name} must be a square matrix, but has shape {A.shape}")
    if size is not None and len(A) != size:
        raise ValueError(f"{name} must be {size}×{size} like S, but has shape {A.shape}")
    if not np.isfinite(A).all():
        j, k = np.argwhere(~np.isfinite(A))[0]
        raise ValueError(f"{name} must be finite, but {name}[{j}, {k}] is {A[j, k]}")
    if not np.array_equal(A, A.T):
        if (unequal := asymmetric(A)).any():
            j, k = np.argwhere(unequal)[0]
            raise ValueError(
                f"{name} is not symmetric: "
                f"{name}[{j}, {k}] is {A[j, k]:.8g} but {name}[{k}, {j}] is {A[k, j]:.8g}"
            )
        A = (A + A.T) / 2
    return A


def semidefinite(
    matrix: ArrayLike, name: str, size: int | None = None, *, definite: bool = False
) -> Matrix:
    """As `symmetric`, for a positive (semi)definite matrix with a positive diagonal."""
    A = symmetric(matrix, name, size)
    diagonal = np.diag(A)
    if diagonal.min() <= 0:
        j = diagonal.argmin()
        raise ValueError(f"{name} needs a positive diagonal, but {name}[{j}, {j}] is {A[j, j]:g}")
    # Judging on the correlation scale makes the verdict independent of units.
    allowance = -1e-13 if definite else ROUNDING * np.sqrt(len(A))
    if not is_definite(A, shift=allowance * diagonal):
        raise ValueError(
            f"{name} is not positive {'definite' if definite else 'semidefinite'}: "
            f"its smallest eigenvalue is {np.linalg.eigvalsh(A)[0]:.3g}"
        )
    return A


def number(value: float, name: str, *, positive: bool = False) -> float:
    """A finite number that is not negative, or, if asked, not zero either."""
    is_number = isinstance(value, int | float | np.integer | np.floating)
    if not is_number or not 0 <= value < np.inf or (positive and value == 0):
        kind = "positive" if positive else "non-negative"
        raise ValueError(f"{name} must be a finite {kind} number, not {value!r}")
    return float(value)


def flag(value: bool, name: str) -> bool:
    """True or False, and not a word or a number that merely counts as one."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def follows(follow: str | Sequence[str] | None, *packages: str) -> set[str]:
    """The R packages that the parameter `follow` names, which must be among these."""
    named = [] if follow is None else follow if isinstance(follow, list | tuple) else [follow]
    if not all(name in packages for name in named):
        raise ValueError(f"follow can name only {' and '.join(packages)}, not {follow!r}")
    return set(map(str, named))


def floor(eps: float, S: Matrix) -> float:
    """An eigenvalue floor that a matrix with the diagonal of S can clear."""
    if number(eps, "eps") >= (least := np.diag(S).min()):
        raise ValueError(
            f"the eigenvalue floor eps={eps:g} must be below the smallest variance, "
            f"{least:g}: lower eps or rescale the data"
        )
    return float(eps)


def penalties(lam: ArrayLike, p: int, name: str = "lam") -> Matrix:
    """The p×p penalties, zero on the diagonal, from one number or from one for each pair."""
    try:
        given = np.asarray(lam, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a number or a matrix of numbers, not {lam!r}") from None
    if given.shape not in ((), (p, p)):
        raise ValueError(f"{name} must be a number or a {p}×{p} matrix, not of shape {given.shape}")
    if not (given >= 0).all():
        raise ValueError(f"{name} must not be negative or NaN")
    if not np.array_equal(given, given.T):
        if asymmetric(given).any():
            raise ValueError(f"{name} is not symmetric")
        given = (given + given.T) / 2
    result = np.full((p, p), given)
    np.fill_diagonal(result, 0)
    return result
