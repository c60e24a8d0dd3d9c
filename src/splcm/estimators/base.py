"""What the estimator classes share: scikit-learn's interface to `fitting.Fitter`."""

from collections.abc import Sequence
from itertools import compress
from typing import Any, Self

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import ArrayLike, NDArray
from sklearn.covariance import EmpiricalCovariance
from sklearn.model_selection import GroupKFold, check_cv
from sklearn.utils.metadata_routing import MetadataRequest, get_routing_for_object
from sklearn.utils.validation import check_is_fitted, validate_data

from splcm.data import Fit
from splcm.estimators import inputs
from splcm.estimators.advice import Adviser, warn
from splcm.estimators.fitting import Fitter
from splcm.matrices import Matrix, Vector, constant_columns, looks_like_covariance
from splcm.methods._row_weights import RowFit
from splcm.registry import Method
from splcm.solvers import checks
from splcm.solvers.latent import Rows
from splcm.solvers.linalg import cholesky, inverse_from_factor

Columns = NDArray[np.bool_]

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
    "tol",
    "max_iter",
)
# A constant column's variance as a share of the others' median, since zero has no inverse.
_CONSTANT_VARIANCE = 1e-3


class TunedCovariance(EmpiricalCovariance):
    """A method of the study as a covariance estimator.

    A subclass names the method, and lists its parameters as the fields of a dataclass that leaves
    `repr` and `eq` to scikit-learn. The parameters go to the method, except for those in
    `_NOT_THE_METHODS`, which are handled here.
    """

    store_precision = True
    standardize = True
    allow_missing = False
    assume_centered: bool
    allow_constant: bool
    n_jobs: int | None

    @property
    def _method(self) -> Method:
        raise NotImplementedError

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Estimate the covariance of the columns of X.

        Parameters
        ----------
        X : array-like of shape (n, p)
            A row for each observation.
        y : None
            Ignored.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        return self._fit_rows(X)

    def _fit_rows(self, X: ArrayLike, **further: Any) -> Self:
        """`further` holds the parameters of the method that depend on X."""
        inputs.validate(self.get_params(deep=False), type(self))
        rows = self._rows(X, ensure_min_samples=2)
        self._labels = inputs.labels(X, "columns")
        if (empty := np.sum(~np.isnan(rows), axis=0) < 2).any():
            name = self._names[empty.argmax()]
            raise ValueError(
                f"column {name!r} is missing (NaN or masked) in all rows, or all but one"
            )
        inputs.refuse_gaps(rows, self._names, self.allow_missing)
        constant = constant_columns(rows)
        if self.assume_centered:  # About a mean of zero, only zeros are constant.
            constant &= constant_columns(np.vstack([rows, -rows]))
        kept = self._varying(constant)
        if looks_like_covariance(rows):
            warn("X is symmetric; if it is a covariance matrix, use fit_covariance(S, n)")
        fitter = self._fitter(kept, inputs.labels(X, "index") or range(len(rows)), further)
        fit = self._estimate(fitter, rows, kept)
        self._keep(fit, kept, fitter.n_iter)
        return self

    def _estimate(self, fitter: Fitter, rows: Matrix, kept: Columns) -> Fit:
        """The fit to the `kept` columns. It also sets the mean, which the same rows must give."""
        fit = fitter.fit_rows(rows.compress(kept, axis=1), self.assume_centered)
        self._locate(rows)
        return fit

    def _locate(self, rows: Matrix) -> None:
        mean = np.nanmean(rows, axis=0)
        self.location_ = np.zeros_like(mean) if self.assume_centered else mean

    def fit_covariance(self, S: ArrayLike, n: int) -> Self:
        """Estimate the covariance from the sample covariance of n rows, taking the mean as zero.

        Cross-validation needs the rows, so the classes that use it need a fixed penalty here.
        An S that is indefinite only through its rounding is repaired, with a warning.

        Parameters
        ----------
        S : array-like of shape (p, p)
            A covariance or correlation matrix.
        n : int
            The number of rows behind it.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        inputs.validate(self.get_params(deep=False), type(self))
        if not isinstance(n, int | np.integer) or n < 2:
            raise ValueError(f"n must be a whole number of at least 2, not {n!r}")
        whole = checks.symmetric(inputs.unmasked(S), "S")
        validate_data(self, S)
        self._labels = inputs.labels(S, "columns")
        kept = self._varying(np.count_nonzero(whole, axis=0) == 0)
        fitter = self._fitter(kept, (), {})
        fit = fitter.fit_covariance(whole[np.ix_(kept, kept)], int(n), "S")
        self.location_ = np.zeros(len(kept))
        self._keep(fit, kept, fitter.n_iter)
        return self

    def score(self, X_test: ArrayLike, y: None = None) -> float:
        """The mean Gaussian log-likelihood of the rows' observed cells.

        Parameters
        ----------
        X_test : array-like of shape (m, p)
            The rows. They may have NaN or masked cells only with `allow_missing`.
        y : None
            Ignored.

        Returns
        -------
        float
            Higher is better.
        """
        rows = self._deviations(X_test)
        constants = np.log(2 * np.pi) * np.sum(~np.isnan(rows), axis=1)
        return -float(np.mean(Rows(rows).deviances(self.covariance_) + constants)) / 2

    def mahalanobis(self, X: ArrayLike) -> Vector:
        """The squared Mahalanobis distance of each row from the mean, over its observed cells.

        Parameters
        ----------
        X : array-like of shape (m, p)
            The rows. They may have NaN or masked cells only with `allow_missing`.

        Returns
        -------
        ndarray of shape (m,)
            The squared distances.
        """
        # A gap that is filled with its conditional mean adds nothing to the distance.
        filled, _ = Rows(self._deviations(X)).complete(self.covariance_)
        return np.sum(filled @ self.precision_ * filled, axis=1)

    def _rows(self, X: ArrayLike, **options: Any) -> Matrix:
        options |= {"dtype": np.float64, "order": "C", "ensure_all_finite": False}
        return validate_data(self, inputs.unmasked(X), **options)

    def _deviations(self, X: ArrayLike) -> Matrix:
        """New rows, less the fitted mean."""
        check_is_fitted(self)
        rows = self._rows(X, reset=False)
        inputs.refuse_gaps(rows, self._names, self.allow_missing)
        return rows - self.location_

    def _fitter(self, kept: Columns, row_names: Sequence[Any], further: dict[str, Any]) -> Fitter:
        """The fitter of the `kept` columns."""
        method, given = self._method, self.get_params(deep=False)
        parameters = {
            name: value
            for name, value in (given | further).items()
            if name not in _NOT_THE_METHODS and value is not None
        }
        for name in parameters.keys() & method.matrices:
            parameters[name] = inputs.aligned(parameters[name], name, self._labels, kept)
        seed = given.get("random_state")
        if isinstance(seed, np.random.RandomState):
            seed = seed.randint(2**31 - 1)
        return Fitter(
            method,
            parameters,
            np.random.default_rng(seed),
            Adviser(method, given | further, row_names, list(compress(self._names, kept))),
            effective_n_jobs(self.n_jobs),
            given.get("effective_n"),
            self.standardize,
            given.get("tol"),
            given.get("max_iter"),
        )

    def _keep(self, fit: Fit, kept: Columns, iterations: int) -> None:
        """Set the fitted attributes."""
        if (factor := cholesky(fit.covariance)) is None:
            raise ValueError(
                f"the estimate at {fit.tuning} is singular to working precision, because the "
                "columns are collinear: raise the penalty or the eigenvalue floor"
            )
        precision = inverse_from_factor(factor) if fit.precision is None else fit.precision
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
        if hasattr(self, "max_iter"):
            self.n_iter_ = iterations
        # Clean data often picks an end of the default grid for the weights, which is no fault.
        has_default_weights = hasattr(self, "lam") and getattr(self, "rho", None) is None
        for name in set(fit.at_edge) - ({"rho"} if has_default_weights else set()):
            warn(
                f"{name} was chosen at the end of its grid, so a wider grid might do better; "
                f"path_ holds the values tried, and {name}=[...] gives others"
            )

    def _varying(self, constant: Columns) -> Columns:
        if constant.all():
            raise ValueError("every column is constant, so there is no covariance to estimate")
        if constant.any() and not self.allow_constant:
            name = self._names[int(constant.argmax())]
            raise ValueError(
                f"column {name!r} is constant, so it has no covariance "
                "to estimate; leave it out, or set allow_constant=True"
            )
        return ~constant

    @property
    def _names(self) -> Sequence[object]:
        return self._labels or range(self.n_features_in_)


class CrossValidatedCovariance(TunedCovariance):
    """An estimator whose parameter `cv` may be a scikit-learn splitter."""

    cv: Any

    def fit(self, X: ArrayLike, y: Any = None, groups: ArrayLike | None = None) -> Self:
        """Estimate the covariance of the columns of X.

        Parameters
        ----------
        X : array-like of shape (n, p)
            A row for each observation.
        y, groups : array-like of shape (n,), default=None
            Passed to the splitter `cv`. If `cv` is a number, each of the `groups` stays on one side
            of every fold.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        inputs.validate({"cv": self.cv})
        if self.cv is not None and not isinstance(self.cv, int | np.integer):
            return self._fit_rows(X, folds=list(check_cv(self.cv).split(X, y, groups)))
        if groups is not None:
            return self._fit_rows(X, folds=list(GroupKFold(self.cv or 5).split(X, y, groups)))
        return self._fit_rows(X, folds=self.cv)

    def get_metadata_routing(self) -> MetadataRequest:
        """What `fit` asks scikit-learn's routing for: by default `groups`, if `cv` uses them."""
        request = super().get_metadata_routing()
        if request.fit.requests.get("groups") is None:
            uses_groups = get_routing_for_object(self.cv).consumes("split", ["groups"])
            request.fit.add_request(param="groups", alias=bool(uses_groups))
        return request


def _with_constants(matrix: Matrix, kept: Columns, diagonal: float) -> Matrix:
    """A matrix over all the columns, from one over those that were `kept`."""
    if kept.all():
        return matrix
    whole = diagonal * np.eye(len(kept))
    whole[np.ix_(kept, kept)] = matrix
    return whole
