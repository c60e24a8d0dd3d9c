"""The parameters and attributes that several estimator classes have, each described once."""

import inspect
import re
from string import Template
from typing import TypeVar

C = TypeVar("C", bound=type)

_SHARED = """
allow_constant : bool, default=False
    Accept constant columns. They take no part in the fit, have no covariance with any other
    column, and get 0.001 of the other columns' median variance.
assume_centered : bool, default=False
    Take the mean to be zero.
effective_n : int, default=None
    The number of independent rows that X is worth, if its rows are dependent.
lam : float or list of float, default=None
    The penalty λ. A number fixes it, a list is searched, and None searches the default grid.
max_iter : int, default=None
    The most iterations of one solve, after which a `ConvergenceWarning` is raised. None is the
    solver's own limit.
n_jobs : int, default=None
    The number of threads. None is one, and -1 is all.
penalty_factor : array-like of shape (p, p), default=None
    Multiplies the penalty of each pair: 0 states a known pair, and inf a known zero. A data
    frame is matched to the columns of X by name.
random_state : int or numpy.random.Generator, default=0
    The seed of the cross-validation's splits.
rho : float or list of float, default=None
    The tuning value ρ of the estimate of Ω. A number fixes it, a list is searched, and None
    searches the default grid.
robust : bool, default=False
    Weight the rows as under a multivariate t whose degrees of freedom are learnt.
standardize : bool, default=True
    Fit on the correlation scale and scale back, so that the units of the columns do not matter.
    The other parameters are then on that scale.
tol : float, default=None
    The solver stops once no entry moves by more than this share of a typical variance. None is
    1e-9. The search for the tuning values never uses a tighter one than its own.
at_edge_ : tuple of str
    The tuning values that were chosen at an end of their grid.
covariance_ : ndarray of shape (p, p)
    The estimate, exactly symmetric and positive definite.
df_ : float
    If `robust`, the degrees of freedom, at most 1,000.
feature_names_in_ : ndarray of shape (p,)
    The names of the columns, if X has names that are all strings.
location_ : ndarray of shape (p,)
    The mean.
n_features_in_ : int
    The number of columns, p.
n_iter_ : int
    The iterations of the final solve.
path_ : dict of ndarray
    The tuning values and the score of each candidate that was tried.
precision_ : ndarray of shape (p, p)
    Its inverse.
row_weights_ : ndarray of shape (n,)
    If `robust`, each row's weight, with a median of one.
tuning_ : dict
    The chosen tuning values, by name.
"""
_ENTRIES = {match[1]: match[0] for match in re.finditer(r"(?m)^(\w+) : .*(\n    .*)+", _SHARED)}


def documented(cls: C) -> C:
    """Put the shared description in place of each line such as `$tol` in a class's docstring."""
    cls.__doc__ = Template(inspect.cleandoc(cls.__doc__ or "")).substitute(_ENTRIES)
    return cls
