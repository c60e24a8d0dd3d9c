from collections.abc import Callable

from numpy.typing import ArrayLike

from splcm.data import Fit
from splcm.estimators.base import TunedCovariance
from splcm.methods.clime import clime


class CLIME(TunedCovariance):
    """CLIME's sparse precision matrix, tuned by BIC. The zeros are in `precision_`.

    With A = S + I/√n, column j minimises ‖b‖₁ subject to ‖Ab − e_j‖_∞ ≤ ρ. An indefinite solution
    has its diagonal raised. The simplex method solves this exactly, so there is no tolerance.

    Parameters
    ----------
    rho : float or list of float, default=None
        The bound ρ, which is below 1. A number fixes it, a list is searched, and None searches the
        default grid.
    standardize : bool, default=True
        Fit on the correlation scale and scale back, so that the units of the columns do not matter.
        The other parameters are then on that scale.
    assume_centered : bool, default=False
        Take the mean to be zero.
    n_jobs : int, default=None
        The number of threads. None is one, and -1 is all.
    allow_constant : bool, default=False
        Accept constant columns. They take no part in the fit, have no covariance with any other
        column, and get 0.001 of the other columns' median variance.
    effective_n : int, default=None
        The number of independent rows that X is worth, if its rows are dependent.

    Attributes
    ----------
    covariance_ : ndarray of shape (p, p)
        The estimate, exactly symmetric and positive definite.
    precision_ : ndarray of shape (p, p)
        Its inverse.
    location_ : ndarray of shape (p,)
        The mean.
    tuning_ : dict
        The chosen tuning values, by name.
    at_edge_ : tuple of str
        The tuning values that were chosen at an end of their grid.
    path_ : dict of ndarray
        The tuning values and the score of each candidate that was tried.
    n_features_in_ : int
        The number of columns, p.
    feature_names_in_ : ndarray of shape (p,)
        The names of the columns, if X has names that are all strings.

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
        self.standardize = standardize
        self.assume_centered = assume_centered
        self.n_jobs = n_jobs
        self.allow_constant = allow_constant
        self.effective_n = effective_n

    def _method(self) -> Callable[..., Fit]:
        return clime
