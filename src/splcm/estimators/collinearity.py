"""Finding the columns, such as totals and copies, that other columns determine."""

import warnings
from collections.abc import Sequence

import numpy as np

from splcm.data import Data
from splcm.matrices import Matrix, correlation
from splcm.solvers.linalg import cholesky

_UNEXPLAINED = 1e-6  # the share of a column's variance that is no more than rounding


def warn_if_collinear(data: Data, names: Sequence[object]) -> None:
    """The likelihood is unbounded along such a column, so BIC pays for any pairs that copy it."""
    R = correlation(data.S)
    # Copies of rows add nothing to the rank, and the columns are not to blame for that.
    n = data.n if data.rows is None else len({row.tobytes() for row in data.rows})
    if n > data.p + 2:
        found = [(j, "those before it") for j in _determined(R)]
    else:  # Some columns then determine others by chance, so only copies stand out.
        found = [(j, f"column {names[k]!r} alone") for j, k in _copies(R, n)]
    if found:
        j, source = found[0]
        more = f" (and {len(found) - 1} more are like it)" if len(found) > 1 else ""
        warnings.warn(
            f"column {names[j]!r} is a linear combination of {source}{more}; "
            "leave it out, or the estimate may keep far too many pairs",
            stacklevel=5,
        )


def _determined(R: Matrix) -> list[int]:
    factor = cholesky(R, shift=_UNEXPLAINED / 1000)
    return [] if factor is None else np.flatnonzero(factor.diagonal() ** 2 < _UNEXPLAINED).tolist()


def _copies(R: Matrix, n: int) -> list[tuple[int, int]]:
    """Each column that is an earlier one in other units, with that one."""
    if n < 3:
        return []
    # By chance, 1 − r² is below u with a probability of about u^((n − 2)/2).
    beyond_chance = (0.001 / len(R) ** 2) ** (2 / (n - 2))
    least = np.sqrt(1 - np.clip(beyond_chance, 1e-14, _UNEXPLAINED))
    perfect = np.tril((least < R) | (-least > R), -1)
    return [(int(j), int(perfect[j].argmax())) for j in np.flatnonzero(perfect.any(axis=1))]
