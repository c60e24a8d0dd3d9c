"""`splcm.pair_tests`, which gives the tests of a table's pairs as a data frame."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from splcm.data import Fit
from splcm.estimators.advice import warn
from splcm.estimators.base import Columns, TunedCovariance
from splcm.methods import pair_tests as tests
from splcm.registry import record

TOO_DENSE = (
    "the correlations are too dense for the sharper test to be trusted, so the p-values are those "
    "of the usual t-test of each correlation"
)


def pair_tests(
    X: ArrayLike,
    *,
    sharpen: bool = True,
    effective_n: int | None = None,
    random_state: int | None = 0,
) -> pd.DataFrame:
    """Test whether each pair of the columns of X is correlated.

    The pairs with q ≤ 0.1 are those found at a false discovery rate of 10%. The evidence for that
    rate is simulation, and there is no proof. Rows are weighted as under a multivariate t.

    Parameters
    ----------
    X : array-like of shape (n, p)
        A row for each observation.
    sharpen : bool, default=True
        Use the other zeros of the covariance to sharpen the test. False gives the usual t-test of
        each correlation, which needs far less time and memory.
    effective_n : int, default=None
        The number of independent rows that X is worth, if its rows are dependent.
    random_state : int or numpy.random.Generator, default=0
        The seed of the sampler that finds the zeros.

    Returns
    -------
    pandas.DataFrame
        A row for each pair. `first` and `second` are the columns' names, or their positions from 0.
        `lower` and `upper` bound a 95% interval for the `correlation`. `p` is the p-value, and `q`
        is that after Benjamini and Hochberg's adjustment.

    Examples
    --------
    >>> import numpy as np
    >>> import splcm
    >>> noise = np.random.default_rng(0).normal(size=(200, 5))
    >>> pairs = splcm.pair_tests(noise[:, 1:] + 0.5 * noise[:, :-1])
    >>> pairs.query("q <= 0.01")[["first", "second"]].to_numpy().tolist()
    [[0, 1], [1, 2], [2, 3]]
    """
    return _PairTests(sharpen, effective_n, random_state).fit(X).frame


def as_frame(fit: Fit, names: Sequence[Any]) -> pd.DataFrame:
    assert isinstance(fit, tests.PairFit)
    first, second = ([names[j] for j in side.tolist()] for side in np.triu_indices(len(names), 1))
    return pd.DataFrame({"first": first, "second": second, **fit.tests})


class _PairTests(TunedCovariance):
    """It gives the tests the same checks of their input, and the same advice, as an estimator."""

    assume_centered = allow_constant = False
    n_jobs = None

    def __init__(
        self, sharpen: bool, effective_n: int | None, random_state: int | None, robust: bool = True
    ) -> None:
        self.sharpen, self.effective_n = sharpen, effective_n
        self.random_state, self.robust = random_state, robust

    _method = record(tests.pair_tests)

    def _keep(self, fit: Fit, kept: Columns, iterations: int) -> None:
        self.frame = as_frame(fit, self._names)
        if self.sharpen and not fit.tuning["sharpened"]:
            warn(TOO_DENSE)
