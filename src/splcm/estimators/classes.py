"""One estimator class for each method. `TunedCovariance` describes what they share.

A tuning parameter is a number to fix it, a list to choose from, or None for the default grid.
`penalty_factor` is a symmetric matrix that multiplies the penalty of each pair: 0 states a known
pair and inf a known zero.
"""

from collections.abc import Callable

from numpy.typing import ArrayLike

from splcm.data import Fit
from splcm.estimators.base import TunedCovariance
from splcm.matrices import Matrix
from splcm.methods._real_data import REAL_FLOOR, REAL_RIDGE
from splcm.methods.clime import clime
from splcm.methods.pendual import pendual
from splcm.methods.proxcov import proxcov
from splcm.methods.soft import soft
from splcm.methods.spcov import spcov
from splcm.methods.splcm import Penalty, Weights, splcm
from splcm.methods.splcm_refit import splcm_refit
from splcm.solvers.pd_threshold import TAU


class SparseLCM(TunedCovariance):
    """The sparse linear covariance model of Kim and Gaynanova, tuned by BIC.

    Minimises ¼·tr(Ω(S−Σ)Ω(S−Σ)) + λ·Σ_{j<k}|σ_jk| subject to diag Σ = diag S and Σ ⪰ εI.

    Parameters
    ----------
    lam : the penalty λ.
    rho : the tuning value of the estimate of Ω.
    eps : the eigenvalue floor ε.
    penalty : "l1", "scad" or "mcp".
    weights : "clime", "thresholded_clime", "glasso", "identity", "diagonal", "bootstrap", or Ω.
    shrinkage : with bootstrap weights, the share of the Gaussian V.
    refit : go on from the fit to this project's `splcm_refit`, which averages over supports.
    robust : weight the rows as under a multivariate t whose degrees of freedom are learnt.
    """

    def _method(self) -> Callable[..., Fit]:
        return splcm_refit if self.refit else splcm

    def __init__(
        self,
        lam: ArrayLike | None = None,
        *,
        rho: ArrayLike | None = None,
        eps: float = REAL_FLOOR,
        penalty: Penalty = "l1",
        penalty_factor: ArrayLike | None = None,
        weights: Weights | Matrix = "clime",
        shrinkage: float = 0.5,
        refit: bool = False,
        standardize: bool = True,
        assume_centered: bool = False,
        n_jobs: int | None = None,
        random_state: int | None = 0,
        allow_constant: bool = False,
        robust: bool = False,
        effective_n: int | None = None,
    ) -> None:
        self.lam, self.rho, self.eps = lam, rho, eps
        self.penalty, self.penalty_factor = penalty, penalty_factor
        self.weights, self.shrinkage = weights, shrinkage
        self.refit, self.random_state = refit, random_state
        self.standardize, self.assume_centered, self.n_jobs = standardize, assume_centered, n_jobs
        self.allow_constant = allow_constant
        self.robust = robust
        self.effective_n = effective_n


class SoftThreshold(TunedCovariance):
    """Rothman's positive definite soft thresholding, with `lam` chosen by cross-validation.

    Minimises ½‖Θ−R‖²_F − τ·log det Θ + λ·Σ_{j≠k}|θ_jk| for the correlation matrix R.
    """

    def _method(self) -> Callable[..., Fit]:
        return soft

    def __init__(
        self,
        lam: ArrayLike | None = None,
        *,
        tau: float = TAU,
        penalty_factor: ArrayLike | None = None,
        standardize: bool = True,
        assume_centered: bool = False,
        n_jobs: int | None = None,
        random_state: int | None = 0,
        allow_constant: bool = False,
    ) -> None:
        self.lam, self.tau, self.penalty_factor = lam, tau, penalty_factor
        self.random_state = random_state
        self.standardize, self.assume_centered, self.n_jobs = standardize, assume_centered, n_jobs
        self.allow_constant = allow_constant


class SpCov(TunedCovariance):
    """The covariance graphical lasso of Bien and Tibshirani, with `lam` chosen by BIC.

    Finds a local minimum of log det Σ + tr(Σ⁻¹S) + λ·Σ_{j≠k}|σ_jk|. A singular or nearly
    singular S gets `ridge`·I added.
    """

    def _method(self) -> Callable[..., Fit]:
        return spcov

    def __init__(
        self,
        lam: ArrayLike | None = None,
        *,
        ridge: float = REAL_RIDGE,
        penalty_factor: ArrayLike | None = None,
        standardize: bool = True,
        assume_centered: bool = False,
        n_jobs: int | None = None,
        allow_constant: bool = False,
        effective_n: int | None = None,
    ) -> None:
        self.lam, self.ridge, self.penalty_factor = lam, ridge, penalty_factor
        self.standardize, self.assume_centered, self.n_jobs = standardize, assume_centered, n_jobs
        self.allow_constant = allow_constant
        self.effective_n = effective_n


class ProxCov(TunedCovariance):
    """Xu and Lange's likelihood fit with at most `k` pairs, chosen by cross-validation.

    Their algorithm finds the pairs, and the likelihood is then maximised on those.
    """

    def _method(self) -> Callable[..., Fit]:
        return proxcov

    def __init__(
        self,
        k: ArrayLike | None = None,
        *,
        penalty_factor: ArrayLike | None = None,
        standardize: bool = True,
        assume_centered: bool = False,
        n_jobs: int | None = None,
        random_state: int | None = 0,
        allow_constant: bool = False,
    ) -> None:
        self.k, self.penalty_factor, self.random_state = k, penalty_factor, random_state
        self.standardize, self.assume_centered, self.n_jobs = standardize, assume_centered, n_jobs
        self.allow_constant = allow_constant


class PenDual(TunedCovariance):
    """The penalised dual likelihood, with `lam` and CLIME's `rho` chosen by BIC.

    Minimises −log det Σ + tr(Ω̂Σ) + λ·Σ_{j≠k}|σ_jk|.
    """

    def _method(self) -> Callable[..., Fit]:
        return pendual

    def __init__(
        self,
        lam: ArrayLike | None = None,
        *,
        rho: ArrayLike | None = None,
        penalty_factor: ArrayLike | None = None,
        standardize: bool = True,
        assume_centered: bool = False,
        n_jobs: int | None = None,
        allow_constant: bool = False,
        effective_n: int | None = None,
    ) -> None:
        self.lam, self.rho, self.penalty_factor = lam, rho, penalty_factor
        self.standardize, self.assume_centered, self.n_jobs = standardize, assume_centered, n_jobs
        self.allow_constant = allow_constant
        self.effective_n = effective_n


class CLIME(TunedCovariance):
    """Cai, Liu and Luo's sparse precision matrix on S + I/√n, with `rho` chosen by BIC.

    The zeros are in `precision_`. An indefinite solution has its diagonal raised.
    """

    def _method(self) -> Callable[..., Fit]:
        return clime

    def __init__(
        self,
        rho: ArrayLike | None = None,
        *,
        standardize: bool = True,
        assume_centered: bool = False,
        n_jobs: int | None = None,
        allow_constant: bool = False,
        effective_n: int | None = None,
    ) -> None:
        self.rho = rho
        self.standardize, self.assume_centered, self.n_jobs = standardize, assume_centered, n_jobs
        self.allow_constant = allow_constant
        self.effective_n = effective_n
