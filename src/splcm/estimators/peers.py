"""The scikit-learn classes of the estimators that the paper compares with SpLCM."""

from dataclasses import KW_ONLY, dataclass

from numpy.typing import ArrayLike

from splcm.estimators.base import TunedCovariance
from splcm.estimators.docstrings import documented
from splcm.methods import REAL_RIDGE
from splcm.methods.clime import clime
from splcm.methods.pendual import pendual
from splcm.methods.proxcov import proxcov
from splcm.methods.soft import soft
from splcm.methods.spcov import spcov
from splcm.registry import record
from splcm.solvers.thresholds import TAU


@documented
@dataclass(repr=False, eq=False)
class SoftThreshold(TunedCovariance):
    """Positive definite soft thresholding of the correlations, tuned by cross-validation.

    For the sample correlation matrix R, it minimises::

        ½‖Θ−R‖²_F − τ·log det Θ + λ·Σ_{j≠k}|θ_jk|.

    Parameters
    ----------
    $lam
    tau : float, default=0.0001
        The weight τ of the barrier that keeps the estimate positive definite.
    $penalty_factor
    $standardize
    $assume_centered
    $n_jobs
    $random_state
    $allow_constant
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
    $n_features_in_
    $feature_names_in_

    See Also
    --------
    SparseLCM : The same kind of estimate from weighted least squares.
    pd_soft_threshold : One solve for a given λ.

    References
    ----------
    Rothman (2012). Positive definite estimators of large covariance matrices. Biometrika 99,
    733–740.

    Examples
    --------
    >>> import numpy as np
    >>> from splcm import SoftThreshold
    >>> noise = np.random.default_rng(0).normal(size=(500, 7))
    >>> X = noise[:, 1:] + 0.5 * noise[:, :-1]  # only neighbours are correlated
    >>> model = SoftThreshold(lam=0.1).fit(X)
    >>> model.covariance_[0].round(1)
    array([1.2, 0.4, 0. , 0. , 0. , 0. ])
    """

    lam: ArrayLike | None = None
    _: KW_ONLY
    tau: float = TAU
    penalty_factor: ArrayLike | None = None
    standardize: bool = True
    assume_centered: bool = False
    n_jobs: int | None = None
    random_state: int | None = 0
    allow_constant: bool = False
    tol: float | None = None
    max_iter: int | None = None

    _method = record(soft)


@documented
@dataclass(repr=False, eq=False)
class SpCov(TunedCovariance):
    """The covariance graphical lasso, tuned by BIC.

    For the sample covariance S, it finds a local minimum of::

        log det Σ + tr(Σ⁻¹S) + λ·Σ_{j≠k}|σ_jk|.

    Parameters
    ----------
    $lam
    ridge : float, default=0.02
        Added to the diagonal of an S that is singular, or nearly so.
    $penalty_factor
    $standardize
    $assume_centered
    $n_jobs
    $allow_constant
    $effective_n
    tol : float, default=None
        The solver stops once no entry moves by more than this share of a typical variance. None is
        1e-7. The search for the tuning values never uses a tighter one than its own.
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
    $n_features_in_
    $feature_names_in_

    See Also
    --------
    SparseLCM : The same kind of estimate from weighted least squares.
    covariance_lasso : One solve for a given λ.

    References
    ----------
    Bien and Tibshirani (2011). Sparse estimation of a covariance matrix. Biometrika 98, 807–820.

    Examples
    --------
    >>> import numpy as np
    >>> from splcm import SpCov
    >>> noise = np.random.default_rng(0).normal(size=(500, 7))
    >>> X = noise[:, 1:] + 0.5 * noise[:, :-1]  # only neighbours are correlated
    >>> model = SpCov().fit(X)
    >>> model.covariance_[0].round(1)
    array([1.2, 0.4, 0. , 0. , 0. , 0. ])
    """

    lam: ArrayLike | None = None
    _: KW_ONLY
    ridge: float = REAL_RIDGE
    penalty_factor: ArrayLike | None = None
    standardize: bool = True
    assume_centered: bool = False
    n_jobs: int | None = None
    allow_constant: bool = False
    effective_n: int | None = None
    tol: float | None = None
    max_iter: int | None = None

    _method = record(spcov)


@documented
@dataclass(repr=False, eq=False)
class ProxCov(TunedCovariance):
    """The Gaussian likelihood fit with at most k non-zero pairs, tuned by cross-validation.

    The proximal distance algorithm finds the pairs, in a fixed schedule of steps. The likelihood is
    then maximised on those pairs, and `tol` and `max_iter` apply to that solve.

    Parameters
    ----------
    k : int or list of int, default=None
        The number of pairs. A number fixes it, a list is searched, and None searches the default
        grid.
    $penalty_factor
    $standardize
    $assume_centered
    $n_jobs
    $random_state
    $allow_constant
    tol : float, default=None
        The solver stops once no entry moves by more than this share of a typical variance. None is
        1e-7. The search for the tuning values never uses a tighter one than its own.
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
    $n_features_in_
    $feature_names_in_

    See Also
    --------
    SparseLCM : The same kind of estimate from weighted least squares.

    References
    ----------
    Xu and Lange (2022). A proximal distance algorithm for likelihood-based sparse covariance
    estimation. Biometrika 109, 1047–1066.

    Examples
    --------
    >>> import numpy as np
    >>> from splcm import ProxCov
    >>> noise = np.random.default_rng(0).normal(size=(500, 7))
    >>> X = noise[:, 1:] + 0.5 * noise[:, :-1]  # only neighbours are correlated
    >>> model = ProxCov(k=5).fit(X)
    >>> model.covariance_[0].round(1)
    array([1.2, 0.5, 0. , 0. , 0. , 0. ])
    """

    k: ArrayLike | None = None
    _: KW_ONLY
    penalty_factor: ArrayLike | None = None
    standardize: bool = True
    assume_centered: bool = False
    n_jobs: int | None = None
    random_state: int | None = 0
    allow_constant: bool = False
    tol: float | None = None
    max_iter: int | None = None

    _method = record(proxcov)


@documented
@dataclass(repr=False, eq=False)
class PenDual(TunedCovariance):
    """The penalised dual likelihood, tuned by BIC.

    For CLIME's estimate Ω of the precision matrix, it minimises::

        −log det Σ + tr(ΩΣ) + λ·Σ_{j≠k}|σ_jk|.

    Parameters
    ----------
    $lam
    $rho
    $penalty_factor
    $standardize
    $assume_centered
    $n_jobs
    $allow_constant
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
    $n_features_in_
    $feature_names_in_

    See Also
    --------
    SparseLCM : The same kind of estimate from weighted least squares.

    References
    ----------
    Remark 2 of Kim and Gaynanova (2025), arXiv:2503.09026.

    Examples
    --------
    >>> import numpy as np
    >>> from splcm import PenDual
    >>> noise = np.random.default_rng(0).normal(size=(500, 7))
    >>> X = noise[:, 1:] + 0.5 * noise[:, :-1]  # only neighbours are correlated
    >>> model = PenDual().fit(X)
    >>> model.covariance_[0].round(1)
    array([1.2, 0.4, 0. , 0. , 0. , 0. ])
    """

    lam: ArrayLike | None = None
    _: KW_ONLY
    rho: ArrayLike | None = None
    penalty_factor: ArrayLike | None = None
    standardize: bool = True
    assume_centered: bool = False
    n_jobs: int | None = None
    allow_constant: bool = False
    effective_n: int | None = None
    tol: float | None = None
    max_iter: int | None = None

    _method = record(pendual)


@documented
@dataclass(repr=False, eq=False)
class CLIME(TunedCovariance):
    """CLIME's sparse precision matrix, tuned by BIC. The zeros are in `precision_`.

    With A = S + I/√n, column j minimises ‖b‖₁ subject to ‖Ab − e_j‖_∞ ≤ ρ. An indefinite solution
    has its diagonal raised. The simplex method solves this exactly, so there is no tolerance.

    Parameters
    ----------
    rho : float or list of float, default=None
        The bound ρ, which is below 1. A number fixes it, a list is searched, and None searches the
        default grid.
    $standardize
    $assume_centered
    $n_jobs
    $allow_constant
    $effective_n

    Attributes
    ----------
    $covariance_
    $precision_
    $location_
    $tuning_
    $at_edge_
    $path_
    $n_features_in_
    $feature_names_in_

    See Also
    --------
    SparseLCM : Uses this estimate as its weights.
    clime : One solve for a given ρ.

    References
    ----------
    Cai, Liu and Luo (2011). A constrained l1 minimization approach to sparse precision matrix
    estimation. Journal of the American Statistical Association 106, 594–607.

    Examples
    --------
    >>> import numpy as np
    >>> from splcm import CLIME
    >>> noise = np.random.default_rng(0).normal(size=(500, 7))
    >>> X = noise.cumsum(axis=1)  # given the others, only neighbours are correlated
    >>> model = CLIME(rho=0.2).fit(X)
    >>> model.precision_[0] != 0
    array([ True,  True, False, False, False, False, False])
    """

    rho: ArrayLike | None = None
    _: KW_ONLY
    standardize: bool = True
    assume_centered: bool = False
    n_jobs: int | None = None
    allow_constant: bool = False
    effective_n: int | None = None

    _method = record(clime)
