"""What the estimator classes share: input checks, centring, scaling and fitted attributes."""

import warnings
from collections.abc import Callable, Sequence
from itertools import compress
from typing import Any, Self

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import ArrayLike, NDArray
from sklearn.covariance import EmpiricalCovariance
from sklearn.utils.validation import validate_data

from splcm.data import Data, Fit, second_moment
from splcm.estimators import inputs
from splcm.estimators.collinearity import warn_if_collinear
from splcm.estimators.fit_warnings import warn_if_poor
from splcm.estimators.row_warnings import Wording, warn_about_rows
from splcm.estimators.standardised import fit_as_given, fit_standardised
from splcm.matrices import Matrix, Vector, looks_like_covariance
from splcm.methods._row_weights import RowFit
from splcm.solvers import checks
from splcm.solvers.linalg import cholesky, inverse
from splcm.solvers.rounding import constant_columns, repair_rounded

_NOT_THE_METHODS = (
    "standardize",
    "assume_centered",
    "allow_constant",
    "n_jobs",
    "random_state",
    "refit",
    "effective_n",
    "allow_missing",
    "cv",
)
# A constant column's variance as a share of the others' median, since zero has no inverse.
_CONSTANT_VARIANCE = 1e-3


class TunedCovariance(EmpiricalCovariance):
    """A method of the study as a covariance estimator.

    A subclass names the method, and its parameters are the method's and the shared ones.

    Parameters
    ----------
    standardize : bool, default=True
        Fit on the correlation scale and scale back. Penalties and the eigenvalue floor are then
        on that scale.
    assume_centered : bool, default=False
        Take the mean to be zero.
    n_jobs : int, default=None
        The number of threads; None is one, and -1 is all.
    random_state : int, default=0
        The seed of the cross-validation or the sampler, in the classes that have one.
    allow_constant : bool, default=False
        Accept constant columns. They take no part in the fit, have no covariance with any other
        column, and get 0.001 of the other columns' median variance.
    effective_n : int, default=None
        In the classes that BIC tunes, the number of independent rows that X is worth.

    Attributes
    ----------
    covariance_, precision_ : ndarray of shape (p, p)
        Exactly symmetric and positive definite.
    location_ : ndarray of shape (p,)
        The mean.
    tuning_ : dict
        The chosen tuning values by name.
    at_edge_ : tuple of str
        The tuning values that were chosen at an end of their grid. Each gives a warning, except
        for the default grid of a `rho` that only sets the weights.
    path_ : dict of ndarray
        An entry for each candidate: its tuning values and its score.
    row_weights_ : ndarray of shape (n,)
        After a robust fit, each row's weight, with a median of one.
    df_ : float
        After a robust fit, the degrees of freedom, at most 1,000.
    """

    store_precision = True
    standardize: bool
    assume_centered: bool
    allow_constant: bool
    n_jobs: int | None

    def _method(self) -> Callable[..., Fit]:
        raise NotImplementedError

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Estimate the covariance of the columns of X."""
        return self._fit_rows(X)

    def _fit_rows(self, X: ArrayLike, **further: Any) -> Self:
        """`further` parameters of the method depend on X."""
        given = self._checked_parameters()
        rows = validate_data(
            self,
            inputs.unmasked(X),
            dtype=np.float64,
            order="C",
            ensure_min_samples=2,
            ensure_all_finite=False,
        )
        self._labels = inputs.labels(X, "columns")
        inputs.refuse_gaps(rows, self._names, given.get("allow_missing", False))
        filled = inputs.filled(rows)
        constant = constant_columns(filled)
        if self.assume_centered:  # About a mean of zero, only zeros are constant.
            kept = self._varying(constant & constant_columns(np.vstack([filled, -filled])))
        else:
            kept = self._varying(constant)
        if looks_like_covariance(filled):
            warnings.warn(
                "X is symmetric; if it is a covariance matrix, use fit_covariance(S, n)",
                stacklevel=3,
            )
        with np.errstate(over="ignore", invalid="ignore"):
            location = np.zeros(rows.shape[1]) if self.assume_centered else np.nanmean(rows, axis=0)
            Y = (rows - location).compress(kept, axis=1)
            S = second_moment(np.where(np.isnan(Y), 0, Y))
        self._check_variances(S, kept)
        wording = Wording(inputs.labels(X, "index") or range(len(rows)), given)
        blames_rows = not constant.all() and warn_about_rows(filled[:, ~constant], wording)
        data = self._data(S, inputs.effective_n(given.get("effective_n"), len(Y)), Y)
        fit = self._fit(data, given | further, location, kept)
        if not blames_rows:
            warn_if_poor(fit, data, wording)
        return self

    def fit_covariance(self, S: ArrayLike, n: int) -> Self:
        """Estimate the covariance from the sample covariance of n rows, taking the mean as zero.

        Cross-validation needs the rows, so the classes that use it need a fixed penalty here.
        An S that is indefinite only through its rounding is repaired, with a warning.
        """
        if not isinstance(n, int | np.integer) or n < 2:
            raise ValueError(f"n must be a whole number of at least 2, not {n!r}")
        whole = checks.symmetric(inputs.unmasked(S), "S")
        validate_data(self, S)
        self._labels = inputs.labels(S, "columns")
        kept = self._varying(np.count_nonzero(whole, axis=0) == 0)
        repaired, note = repair_rounded(whole[np.ix_(kept, kept)])
        if note:
            warnings.warn(note, stacklevel=2)
        checked = checks.semidefinite(repaired, "S")
        self._check_variances(checked, kept)
        given = self._checked_parameters()
        data = self._data(checked, inputs.effective_n(given.get("effective_n"), int(n)), None)
        warn_if_poor(self._fit(data, given, np.zeros(len(whole)), kept), data, Wording((), given))
        return self

    def _checked_parameters(self) -> dict[str, Any]:
        given = self.get_params(deep=False)
        for name in "allow_constant", "allow_missing", "robust":
            if not isinstance(given.get(name, False), bool | np.bool_):
                raise ValueError(f"{name} must be True or False, not {given[name]!r}")
        return given

    def _data(self, S: Matrix, n: int, Y: Matrix | None) -> Data:
        rng = _generator(getattr(self, "random_state", None))
        return Data(S, n, rng, Y, effective_n_jobs(self.n_jobs))

    def _fit(
        self, data: Data, given: dict[str, Any], location: Vector, kept: NDArray[np.bool_]
    ) -> Fit:
        """The data hold only the `kept` columns."""
        warn_if_collinear(data, list(compress(self._names, kept)))
        parameters = {
            name: inputs.aligned(value, name, self._labels, kept)
            for name, value in given.items()
            if name not in _NOT_THE_METHODS and value is not None
        }
        fitter = fit_standardised if self.standardize else fit_as_given
        fit = fitter(self._method(), data, **parameters)
        self.location_ = location
        self._keep(fit, kept)
        # Clean data often picks an end of the default grid for the weights, which is no fault.
        default_weights = "lam" in given and given.get("rho") is None
        for name in set(fit.at_edge) - ({"rho"} if default_weights else set()):
            warnings.warn(
                f"{name} was chosen at the end of its grid, so a wider grid might do better; "
                f"path_ holds the values tried, and {name}=[...] gives others",
                stacklevel=4,
            )
        return fit

    def _keep(self, fit: Fit, kept: NDArray[np.bool_]) -> None:
        """Set the fitted attributes."""
        if (factor := cholesky(fit.covariance)) is None:
            raise ValueError(
                f"the estimate at {fit.tuning} is singular to working precision, because the "
                "columns are collinear: raise the penalty or the eigenvalue floor"
            )
        precision = inverse(factor) if fit.precision is None else fit.precision
        variance = _CONSTANT_VARIANCE * np.median(np.diag(fit.covariance))
        self.covariance_ = _with_constants(fit.covariance, kept, variance)
        self.precision_ = _with_constants(precision, kept, 1 / variance)
        self.tuning_, self.at_edge_ = fit.tuning, fit.at_edge
        names = fit.search[0] if fit.search else ()
        self.path_ = {name: np.array([record[name] for record in fit.search]) for name in names}
        for name in "row_weights_", "df_":  # An earlier fit may have been robust.
            self.__dict__.pop(name, None)
        if isinstance(fit, RowFit):
            self.location_[kept] += fit.mean
            if fit.row_weights is not None:
                self.row_weights_, self.df_ = fit.row_weights, fit.df

    def _varying(self, constant: NDArray[np.bool_]) -> NDArray[np.bool_]:
        if constant.all():
            raise ValueError("every column is constant, so there is no covariance to estimate")
        if constant.any() and not self.allow_constant:
            name = self._names[int(constant.argmax())]
            raise ValueError(
                f"column {name!r} is constant, so it has no covariance "
                "to estimate; leave it out, or set allow_constant=True"
            )
        return ~constant

    def _check_variances(self, S: Matrix, kept: NDArray[np.bool_]) -> None:
        for name, variance in zip(compress(self._names, kept), np.diag(S), strict=True):
            if not 1e-290 < variance < 1e290:
                raise ValueError(
                    f"column {name!r} has a variance beyond floating point; rescale it"
                )

    @property
    def _names(self) -> Sequence[object]:
        return self._labels or range(self.n_features_in_)


def _with_constants(matrix: Matrix, kept: NDArray[np.bool_], diagonal: float) -> Matrix:
    """A matrix over all the columns, from one over those that were `kept`."""
    if kept.all():
        return matrix
    whole = diagonal * np.eye(len(kept))
    whole[np.ix_(kept, kept)] = matrix
    return whole


def _generator(random_state: Any) -> np.random.Generator:
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31 - 1)
    return np.random.default_rng(random_state)
