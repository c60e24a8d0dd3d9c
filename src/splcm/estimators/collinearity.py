"""Finding the columns, such as totals and copies, that other columns determine."""

import warnings
from collections.abc import Sequence

import numpy as np

from splcm.data import Data
from splcm.matrices import correlation
from splcm.solvers.linalg import cholesky

_UNEXPLAINED = 1e-6  # the share of a column's variance that is no more than rounding


def warn_if_collinear(data: Data, names: Sequence[object]) -> None:
    """The likelihood is unbounded along such a column, so BIC pays for any pairs that copy it."""
    if data.n <= data.p + 2:  # some columns then determine others by chance
        return
    if (factor := cholesky(correlation(data.S), shift=_UNEXPLAINED / 1000)) is None:
        return
    if determined := np.flatnonzero(factor.diagonal() ** 2 < _UNEXPLAINED).tolist():
        more = f" (as are {len(determined) - 1} more)" if len(determined) > 1 else ""
        warnings.warn(
            f"column {names[determined[0]]!r} is a linear combination of those before it{more}; "
            "leave it out, or the estimate may keep far too many pairs",
            stacklevel=4,
        )
