"""What the estimator classes share: input checks, centring, scaling and fitted attributes."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import ArrayLike
from sklearn.covariance import EmpiricalCovariance
from sklearn.utils.validation import validate_data

from splcm.data import Data, Fit, second_moment
from splcm.estimators.collinearity import warn_if_collinear
from splcm.estimators.standardised import fit_as_given, fit_standardised
from splcm.matrices import Matrix, Vector, looks_like_covariance
from splcm.solvers import checks
from splcm.solvers.linalg import cholesky, inverse

_NOT_THE_METHODS = ("standardize", "assume_centered", "n_jobs", "random_state", "refit")


class TunedCovariance(EmpiricalCovariance):
    """A method of the study as a covariance estimator.

    A subclass names the method, and its parameters are the method's and the shared ones.

    Parameters
    ----------
    standardize : fit on the correlation scale and scale back. Penalties and the eigenvalue floor
        are then on that scale.
    assume_centered : take the mean to be zero.
    n_jobs : the number of threads; None is one, and -1 is all.
    random_state : the seed of the cross-validation or the sampler, in the classes that have one.

    Attributes
    ----------
    covariance_, precision_ : exactly symmetric and positive definite.
    location_ : the mean.
    tuning_ : the chosen tuning values by name.
    path_ : a dict of arrays with an entry for each candidate: its tuning values and its score.
    """

    store_precision = True
    standardize: bool
    assume_centered: bool
    n_jobs: int | None

    def _method(self) -> Callable[..., Fit]:
        raise NotImplementedError

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Estimate the covariance of the columns of X."""
        rows = validate_data(self, X, dtype=np.float64, order="C", ensure_min_samples=2)
        constant = ~rows.any(axis=0) if self.assume_centered else (rows == rows[0]).all(axis=0)
        self._refuse(constant, "is constant, so it has no covariance to estimate")
        if looks_like_covariance(rows):
            warnings.warn(
                "X is symmetric; if it is a covariance matrix, use fit_covariance(S, n)",
                stacklevel=2,
            )
        with np.errstate(over="ignore", invalid="ignore"):
            location = np.zeros(rows.shape[1]) if self.assume_centered else rows.mean(axis=0)
            Y = rows - location
            S = second_moment(Y)
        return self._fit(S, len(Y), Y, location)

    def fit_covariance(self, S: ArrayLike, n: int) -> Self:
        """Estimate the covariance from the sample covariance of n rows, taking the mean as zero.

        Cross-validation needs the rows, so the classes that use it need a fixed penalty here.
        """
        if not isinstance(n, int | np.integer) or n < 2:
            raise ValueError(f"n must be a whole number of at least 2, not {n!r}")
        checked = checks.semidefinite(S, "S")
        validate_data(self, S)
        return self._fit(checked, int(n), None, np.zeros(len(checked)))

    def _fit(self, S: Matrix, n: int, Y: Matrix | None, location: Vector) -> Self:
        representable = (np.diag(S) > 1e-290) & (np.diag(S) < 1e290)
        self._refuse(~representable, "has a variance beyond floating point; rescale it")
        given = self.get_params(deep=False)
        data = Data(S, n, _generator(given.get("random_state")), Y, effective_n_jobs(self.n_jobs))
        warn_if_collinear(data, self._names)
        parameters = {k: v for k, v in given.items() if k not in _NOT_THE_METHODS and v is not None}
        for name, value in parameters.items():
            if hasattr(value, "columns"):  # a data frame
                wanted = list(getattr(self, "feature_names_in_", ()))
                parameters[name] = checks.by_name(np.asarray(value), value.columns, wanted, name)
        fitter = fit_standardised if self.standardize else fit_as_given
        fit = fitter(self._method(), data, **parameters)
        if (factor := cholesky(fit.covariance)) is None:
            raise ValueError(
                f"the estimate at {fit.tuning} is singular to working precision, because the "
                "columns are collinear: raise the penalty or the eigenvalue floor"
            )
        self.location_, self.covariance_, self.tuning_ = location, fit.covariance, fit.tuning
        self.precision_ = inverse(factor) if fit.precision is None else fit.precision
        names = fit.search[0] if fit.search else ()
        self.path_ = {name: np.array([record[name] for record in fit.search]) for name in names}
        return self

    def _refuse(self, columns: np.ndarray, reason: str) -> None:
        if columns.any():
            raise ValueError(f"column {self._names[int(columns.argmax())]!r} {reason}")

    @property
    def _names(self) -> Sequence[object]:
        return getattr(self, "feature_names_in_", range(self.n_features_in_))


def _generator(random_state: Any) -> np.random.Generator:
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31 - 1)
    return np.random.default_rng(random_state)
