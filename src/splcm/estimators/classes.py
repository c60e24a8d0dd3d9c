"""The scikit-learn classes of SpLCM and of the estimators that are built on it."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import Tags

from splcm.data import Fit
from splcm.estimators.advice import warn
from splcm.estimators.base import Columns, CrossValidatedCovariance, TunedCovariance
from splcm.estimators.docstrings import documented
from splcm.estimators.fitting import Fitter
from splcm.estimators.reviewed import sample_of
from splcm.estimators.rows.review import Reviewer
from splcm.matrices import Matrix
from splcm.methods import REAL_FLOOR
from splcm.methods.splcm import PENALTY, SHRINKAGE, WEIGHTS, Penalty, Weights, splcm
from splcm.methods.splcm_cv import FactorFit, splcm_cv
from splcm.methods.splcm_refit import splcm_refit
from splcm.methods.stacked import stacked
from splcm.registry import Method, record


@documented
@dataclass(repr=False, eq=False)
class SparseLCM(TunedCovariance):
    """The sparse linear covariance model (SpLCM), tuned by BIC.

    For the sample covariance S and an estimate Ω of the precision matrix, it minimises::

        ¼·tr(Ω(S−Σ)Ω(S−Σ)) + λ·Σ_{j<k}|σ_jk|   subject to   diag Σ = diag S  and  Σ ⪰ εI.

    Parameters
    ----------
    $lam
    $rho
    eps : float, default=0.001
        The floor ε under the eigenvalues of the estimate.
    penalty : {'l1', 'scad', 'mcp'}, default='l1'
        The lasso, or a folded concave penalty, which shrinks large entries less.
    $penalty_factor
    weights : str or array-like of shape (p, p), default='clime'
        Ω itself, or how to estimate it: 'clime', 'thresholded_clime', 'glasso', 'identity',
        'diagonal', 'bootstrap' or 'iterated'. The last starts from CLIME and then uses the inverse
        of the estimate, which helps most where p is several times n.
    shrinkage : float, default=0.5
        With bootstrap weights, the share of the Gaussian weights in the mixture.
    refit : bool, default=False
        Go on from the fit to the method `splcm_refit`, which averages over supports and does not
        shrink the pairs that it keeps.
    $standardize
    $assume_centered
    $n_jobs
    random_state : int or numpy.random.Generator, default=0
        The seed of the refit's sampler.
    $allow_constant
    $robust
    $effective_n
    $tol
    $max_iter

    Attributes
    ----------
    $covariance_
    $precision_
    $location_
    $tuning_
    $at_edge_
    $path_
    $n_iter_
    $row_weights_
    $df_
    $n_features_in_
    $feature_names_in_

    See Also
    --------
    StackedCovariance : Suits any table, whether or not its covariance is sparse.
    sparse_lcm : One solve for a given Ω and λ.

    References
    ----------
    Kim and Gaynanova (2025). A sparse linear model for positive definite estimation of covariance
    matrices. arXiv:2503.09026.

    Examples
    --------
    >>> import numpy as np
    >>> from splcm import SparseLCM
    >>> noise = np.random.default_rng(0).normal(size=(500, 7))
    >>> X = noise[:, 1:] + 0.5 * noise[:, :-1]  # only neighbours are correlated
    >>> model = SparseLCM().fit(X)
    >>> model.covariance_[0].round(1)
    array([1.2, 0.5, 0. , 0. , 0. , 0. ])
    """

    lam: ArrayLike | None = None
    _: KW_ONLY
    rho: ArrayLike | None = None
    eps: float = REAL_FLOOR
    penalty: Penalty = PENALTY
    penalty_factor: ArrayLike | None = None
    weights: Weights | Matrix = WEIGHTS
    shrinkage: float = SHRINKAGE
    refit: bool = False
    standardize: bool = True
    assume_centered: bool = False
    n_jobs: int | None = None
    random_state: int | None = 0
    allow_constant: bool = False
    robust: bool = False
    effective_n: int | None = None
    tol: float | None = None
    max_iter: int | None = None

    @property
    def _method(self) -> Method:
        return record(splcm_refit if self.refit else splcm)


@documented
@dataclass(repr=False, eq=False)
class SparseLCMCV(CrossValidatedCovariance):
    """A few common factors plus SpLCM on what they leave, tuned by held-out likelihood.

    The estimate is LLᵀ + Ψ with a sparse Ψ. It averages the candidates that the held-out rows
    cannot tell apart, and does not depend on the columns' units.

    Parameters
    ----------
    factors : int or list of int, default=None
        The numbers of factors to try. By default they run from 0 to at most 30 and p/2.
    lam : float or list of float, default=None
        The penalties to try, as shares of the least penalty that leaves no pair.
    shrinkage : float or list of float, default=None
        The sizes to try for the ridge that shrinks all correlations.
    cv : int, splitter or iterable, default=5
        The number of random folds, a scikit-learn splitter such as `TimeSeriesSplit` or
        `GroupKFold`, or pairs of training and held-out rows.
    $robust
    allow_missing : bool, default=False
        Accept NaN and masked cells, and fit by EM, taking them to be missing at random.
    $assume_centered
    $n_jobs
    random_state : int, default=0
        The seed of the random folds, and of the resampling that weights the candidates.
    $allow_constant
    tol : float, default=None
        The solver's tolerance, if it is to be looser than 0.001, which is far below the sampling
        error of a correlation.
    $max_iter

    Attributes
    ----------
    covariance_, precision_ : ndarray of shape (p, p)
        Exactly symmetric and positive definite.
    loadings_ : ndarray of shape (p, number of factors)
        L, in the units of X. It has no columns if no factor helps.
    sparse_part_ : ndarray of shape (p, p)
        Ψ, which is positive definite and has exact zeros.
    $location_
    tuning_ : dict
        The number of `factors`, and the `lam` and `shrinkage` of the best candidate.
    path_ : dict of ndarray
        Each candidate's tuning values, its `cv_loss` and its `share` of the estimate.
    at_edge_ : tuple of str
        Empty, since the estimate is an average over its grids.
    n_iter_ : int
        The iterations of the last solve.
    $row_weights_
    $df_
    $n_features_in_
    $feature_names_in_

    See Also
    --------
    SparseLCM : The paper's estimator, for a covariance that is itself sparse.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from splcm import SparseLCMCV
    >>> model = SparseLCMCV(factors=2).fit(load_diabetes().data)
    >>> model.loadings_.shape
    (10, 2)
    """

    factors: ArrayLike | None = None
    _: KW_ONLY
    lam: ArrayLike | None = None
    shrinkage: ArrayLike | None = None
    cv: Any = 5
    robust: bool = False
    allow_missing: bool = False
    assume_centered: bool = False
    n_jobs: int | None = None
    random_state: int | None = 0
    allow_constant: bool = False
    tol: float | None = None
    max_iter: int | None = None

    _method = record(splcm_cv)

    def _keep(self, fit: Fit, kept: Columns, iterations: int) -> None:
        super()._keep(fit, kept, iterations)
        assert isinstance(fit, FactorFit)
        self.loadings_ = np.zeros((len(kept), fit.loadings.shape[1]))
        self.loadings_[kept] = fit.loadings
        self.sparse_part_ = self.covariance_.copy()
        self.sparse_part_[np.ix_(kept, kept)] = fit.sparse_part

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = bool(self.allow_missing)
        return tags


@documented
@dataclass(repr=False, eq=False)
class StackedCovariance(CrossValidatedCovariance):
    """One estimator for any table: four others, mixed in the shares that best predict new rows.

    The members are the robust `SparseLCM(refit=True)`, `SparseLCMCV`, nonlinear shrinkage and the
    graphical lasso. Where the covariance is sparse, the first is returned alone, with exact zeros.

    Above 200 variables, the members first race on one fold. Those with under 3% of the weight are
    dropped, and only the last folds of `cv` are used.

    It gives the same matrix as `splcm fit`. So unless it gets a splitter or `groups`, it leaves out
    failed runs and copies of rows, and allows for a series, with a warning that says so.

    Parameters
    ----------
    cv : int, splitter or iterable, default=5
        The number of random folds, a scikit-learn splitter such as `TimeSeriesSplit` or
        `GroupKFold`, or pairs of training and held-out rows. Each needs 12 training rows.
    $assume_centered
    $n_jobs
    random_state : int, default=0
        The seed of the random folds, and of the members.
    $allow_constant

    Attributes
    ----------
    covariance_, precision_ : ndarray of shape (p, p)
        Exactly symmetric and positive definite.
    weights_ : pandas.Series
        Each member's share, by its name. The shares sum to one.
    $location_
    tuning_, at_edge_, path_ : dict, tuple and dict
        As in the other estimators. The first holds the shares, and the others are empty.
    $n_features_in_
    $feature_names_in_

    See Also
    --------
    SparseLCMCV : Several times faster, and accepts missing cells.

    Examples
    --------
    >>> import numpy as np
    >>> from splcm import StackedCovariance
    >>> noise = np.random.default_rng(0).normal(size=(100, 21))
    >>> model = StackedCovariance().fit(noise[:, 1:] + 0.5 * noise[:, :-1])
    >>> model.weights_.idxmax()
    'refit'
    """

    _: KW_ONLY
    cv: Any = 5
    assume_centered: bool = False
    n_jobs: int | None = None
    random_state: int | None = 0
    allow_constant: bool = False

    _method = record(stacked)

    def _estimate(self, fitter: Fitter, rows: Matrix, kept: Columns) -> Fit:
        if isinstance(fitter.parameters.get("folds"), list):  # They are about the rows as given.
            return super()._estimate(fitter, rows, kept)
        assert fitter.adviser is not None
        fitter.adviser.checks_rows = False
        review = Reviewer(fitter.adviser.place).review(rows)
        review.check_columns(rows[:, kept], fitter.adviser.columns)
        sample = sample_of(rows.compress(kept, axis=1), review)
        fit = sample.fit(fitter, self.assume_centered)
        self._locate(rows[review.used])
        for note in sample.notes:
            warn(note)
        return fit

    def _keep(self, fit: Fit, kept: Columns, iterations: int) -> None:
        super()._keep(fit, kept, iterations)
        self.weights_ = pd.Series(fit.tuning, name="weight")
