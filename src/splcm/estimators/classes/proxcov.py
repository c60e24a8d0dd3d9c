from collections.abc import Callable

from numpy.typing import ArrayLike

from splcm.data import Fit
from splcm.estimators.base import TunedCovariance
from splcm.methods.proxcov import proxcov


class ProxCov(TunedCovariance):
    """The Gaussian likelihood fit with at most k non-zero pairs, tuned by cross-validation.

    The proximal distance algorithm finds the pairs, in a fixed schedule of steps. The likelihood is
    then maximised on those pairs, and `tol` and `max_iter` apply to that solve.

    Parameters
    ----------
    k : int or list of int, default=None
        The number of pairs. A number fixes it, a list is searched, and None searches the default
        grid.
    penalty_factor : array-like of shape (p, p), default=None
        Multiplies the penalty of each pair: 0 states a known pair, and inf a known zero. A data
        frame is matched to the columns of X by name.
    standardize : bool, default=True
        Fit on the correlation scale and scale back, so that the units of the columns do not matter.
        The other parameters are then on that scale.
    assume_centered : bool, default=False
        Take the mean to be zero.
    n_jobs : int, default=None
        The number of threads. None is one, and -1 is all.
    random_state : int or numpy.random.Generator, default=0
        The seed of the cross-validation's splits.
    allow_constant : bool, default=False
        Accept constant columns. They take no part in the fit, have no covariance with any other
        column, and get 0.001 of the other columns' median variance.
    tol : float, default=None
        The solver stops once no entry moves by more than this share of a typical variance. None is
        1e-7. The search for the tuning values never uses a tighter one than its own.
    max_iter : int, default=None
        The most iterations of one solve, after which a `ConvergenceWarning` is raised. None is the
        solver's own limit.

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
    n_iter_ : int
        The iterations of the final solve.
    n_features_in_ : int
        The number of columns, p.
    feature_names_in_ : ndarray of shape (p,)
        The names of the columns, if X has names that are all strings.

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
        tol: float | None = None,
        max_iter: int | None = None,
    ) -> None:
        self.k = k
        self.penalty_factor = penalty_factor
        self.standardize = standardize
        self.assume_centered = assume_centered
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.allow_constant = allow_constant
        self.tol = tol
        self.max_iter = max_iter

    def _method(self) -> Callable[..., Fit]:
        return proxcov
