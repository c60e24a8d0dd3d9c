"""`splcm.pair_tests`, which gives the tests of a table's pairs as a data frame."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from splcm.data import Fit
from splcm.estimators.advice import warn
from splcm.estimators.base import Columns, TunedCovariance
from splcm.estimators.fitting import Fitter
from splcm.estimators.pair_testing import tests_of_rows
from splcm.estimators.rows.review import Labels, Reviewer
from splcm.matrices import Matrix
from splcm.methods import pair_tests as tests
from splcm.registry import record


def pair_tests(
    X: ArrayLike,
    *,
    sharpen: bool = True,
    effective_n: int | None = None,
    random_state: int | None = 0,
    groups: ArrayLike | None = None,
) -> pd.DataFrame:
    """Test whether each pair of the columns of X is correlated.

    The pairs with q ≤ 0.1 are those found at a false discovery rate of 10%. The evidence for that
    rate is simulation, and there is no proof.

    The rows are checked first. A series is filtered, groups are replaced by their contrasts and
    means, and columns that are far from normal get normal scores. A warning then says what was
    found and done. The rows are also weighted as under a multivariate t.

    Parameters
    ----------
    X : array-like of shape (n, p)
        A row for each observation. A data frame's index and its columns of text are labels, and
        many labels that repeat are taken as the `groups`.
    sharpen : bool, default=True
        Use the other zeros of the covariance to sharpen the test. False gives the usual t-test of
        each correlation, which needs far less time and memory.
    effective_n : int, default=None
        The number of independent rows that X is worth, if its rows are dependent. With it, no
        series and no groups are looked for.
    random_state : int or numpy.random.Generator, default=0
        The seed of the sampler that finds the zeros.
    groups : array-like of shape (n,), default=None
        The person, or other group, to which each row belongs. With fewer than ten groups, the
        tests are about the correlations within a group.

    Returns
    -------
    pandas.DataFrame
        A row for each pair. `first` and `second` are the columns' names, or their positions from 0.
        `lower` and `upper` bound a 95% interval for the `correlation`. `p` is the p-value, and `q`
        is that after Benjamini and Hochberg's adjustment. `attrs["correlation"]` says which
        correlation it is, and `attrs["notes"]` repeats the warnings about the rows.

    Examples
    --------
    >>> import numpy as np
    >>> import splcm
    >>> noise = np.random.default_rng(0).normal(size=(200, 5))
    >>> pairs = splcm.pair_tests(noise[:, 1:] + 0.5 * noise[:, :-1])
    >>> pairs.query("q <= 0.01")[["first", "second"]].to_numpy().tolist()
    [[0, 1], [1, 2], [2, 3]]
    """
    labels: dict[Any, list[Any]] = {}
    if isinstance(X, pd.DataFrame):
        labels = {name: column.tolist() for name, column in X.items() if _is_text(column)}
        index, X = X.index, X.drop(columns=list(labels))
        for level, name in enumerate(index.names):
            labels[name or "index"] = index.get_level_values(level).tolist()
    given = pd.Series(groups)
    if groups is not None and (given.shape != np.shape(X)[:1] or given.isna().any()):
        raise ValueError("groups must have a label for each row of X, and none may be missing")
    return _PairTests(sharpen, effective_n, random_state, list(given), labels).fit(X).frame


def _is_text(column: pd.Series) -> bool:
    """A column with some numbers among its text is no label, so that a typo in it is refused."""
    is_of_objects = column.dtype.kind == "O" and column.notna().any()
    return is_of_objects and pd.to_numeric(column.astype(object), errors="coerce").isna().all()


class _PairTests(TunedCovariance):
    """It gives the tests the same checks of their input as an estimator has."""

    assume_centered = allow_constant = False
    n_jobs = None

    def __init__(
        self,
        sharpen: bool,
        effective_n: int | None,
        random_state: int | None,
        groups: list[Any],
        labels: Labels,
    ) -> None:
        self.sharpen, self.effective_n, self.random_state = sharpen, effective_n, random_state
        self.groups, self.labels = groups, labels

    _method = record(tests.pair_tests)

    def _estimate(self, fitter: Fitter, rows: Matrix, kept: Columns) -> Fit:
        assert fitter.adviser is not None
        fitter.adviser.checks_rows, fitter.parameters = False, {"sharpen": self.sharpen}
        checks = Reviewer(
            fitter.adviser.place, self.groups, self.labels, True, not self.effective_n
        )
        fitter.require_memory(rows.shape[1])
        review = checks.review(rows)
        review.check_columns(rows, self._names)
        tested = tests_of_rows(fitter, rows, review, self._names)
        names = pd.Index(self._names, tupleize_cols=False)
        first, second = (names.take(side) for side in np.triu_indices(len(names), 1))
        self.frame = pd.DataFrame(
            {"first": first, "second": second, **tested.fit.tests}, copy=False
        )
        self.frame.attrs = {"correlation": tested.correlation, "notes": tested.notes}
        for note in tested.notes:
            warn(note)
        return tested.fit

    def _keep(self, fit: Fit, kept: Columns, iterations: int) -> None:
        """The tests have no covariance to keep."""
