"""Thresholding: with a barrier or a floor that keeps the estimate definite, and entry by entry."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from splcm.matrices import Matrix, standardize
from splcm.solvers import checks, convergence
from splcm.solvers.convergence import fixed_point
from splcm.solvers.linalg import (
    cholesky,
    inverse_from_factor,
    is_definite,
    map_eigenvalues,
    soft_threshold,
)

TAU = 1e-4
_TOL = 1e-9
_NAME = "Positive definite thresholding"
SCAD_A, MCP_GAMMA = 3.7, 3.0  # the values that Fan and Li (2001) and Zhang (2010) use


def pd_soft_threshold(S: ArrayLike, lam: ArrayLike, tau: float = TAU) -> Matrix:
    """Rothman's (2012) positive definite soft thresholding.

    For the correlation matrix R of S, it minimises::

        ½‖Θ−R‖²_F − τ·log det Θ + Σ_{j≠k} λ_jk·|θ_jk|.

    Parameters
    ----------
    S : array-like of shape (p, p)
        The sample covariance.
    lam : float or array-like of shape (p, p)
        The penalty, or one for each pair: 0 leaves a pair free, and inf holds it at zero.
    tau : float, default=0.0001
        The weight τ of the barrier.

    Returns
    -------
    ndarray of shape (p, p)
        Θ, scaled back by the standard deviations.

    See Also
    --------
    SoftThreshold : Tunes this estimate on a table.

    Examples
    --------
    >>> import numpy as np
    >>> import splcm
    >>> S = np.array([[1.0, 0.5, 0.05], [0.5, 1.0, 0.4], [0.05, 0.4, 1.0]])
    >>> splcm.pd_soft_threshold(S, lam=0.1)[0].round(2)
    array([1. , 0.4, 0. ])
    """
    S = checks.semidefinite(S, "S")
    lam, tau = checks.penalties(lam, len(S)), checks.number(tau, "tau", positive=True)
    return with_barrier(S, lam, tau)


def with_barrier(S: Matrix, lam: Matrix, tau: float, tol: float | None = None) -> Matrix:
    """`pd_soft_threshold` for arguments that are known to be sound."""
    R, products = standardize(S)
    tol = convergence.tolerance(tol, _TOL)

    def barrier_step(A: Matrix) -> Matrix:
        return map_eigenvalues(A, lambda x: (x + np.hypot(x, 2 * np.sqrt(tau))) / 2)

    # Θ = soft(R + τΘ⁻¹) contracts at the rate τ/λ_min², so a well-conditioned Θ takes few steps.
    theta = soft_threshold(R, lam)
    if is_definite(theta, shift=-3 * np.sqrt(tau)):
        for step in range(1, min(convergence.max_iter(), 20) + 1):
            if (factor := cholesky(theta)) is None:
                break
            previous, theta = theta, soft_threshold(R + tau * inverse_from_factor(factor), lam)
            if np.abs(theta - previous).max() <= tol:
                convergence.finish(_NAME, step)
                return theta * products
    return _by_dual_ascent(R, lam, barrier_step, tol) * products


def pd_l1(S: Matrix, lam: ArrayLike, eps: float, tol: float | None = None) -> Matrix:
    """Xue, Ma and Zou (2012): minimise ½‖Σ−S‖²_F + Σ_{j≠k} λ_jk·|σ_jk| subject to Σ ⪰ εI."""
    lam, eps = checks.penalties(lam, len(S)), checks.number(eps, "eps")
    sigma = soft_threshold(S, lam)
    if is_definite(sigma, shift=-eps):
        return sigma

    def clip_eigenvalues(A: Matrix) -> Matrix:
        return map_eigenvalues(A, lambda x: np.maximum(x, eps))

    sigma = _by_dual_ascent(S, lam, clip_eigenvalues, convergence.tolerance(tol, _TOL))
    shortfall = max(eps - np.linalg.eigvalsh(sigma)[0], 0)  # no more than the tolerance leaves
    return sigma + shortfall * np.eye(len(S))


def _by_dual_ascent(S: Matrix, lam: Matrix, prox: Callable[[Matrix], Matrix], tol: float) -> Matrix:
    """Minimise ½‖Σ−S‖²_F + h(Σ) + Σ λ_jk·|σ_jk|, where `prox` is the proximal map of h.

    The dual variable Z lies in the box |Z| ≤ λ, and the dual's gradient, prox(S − Z), is
    1-Lipschitz. A projected gradient step splits V = Z + prox(S − Z) into the next Z and the
    sparse estimate soft(V).
    """

    def step(V: Matrix) -> Matrix:
        Z = np.clip(V, -lam, lam)
        return Z + prox(S - Z)

    V, steps, converged = fixed_point(step, S, tol * np.median(np.diag(S)), convergence.max_iter())
    convergence.finish(_NAME, steps, converged)
    return soft_threshold((V + V.T) / 2, lam)


def hard_threshold(A: Matrix, level: Matrix) -> Matrix:
    return np.where(np.abs(A) > level, A, 0.0)


def scad_threshold(A: Matrix, level: Matrix) -> Matrix:
    """Soft thresholding up to 2λ, no change beyond aλ, and a straight line in between."""
    between = soft_threshold(A, level * SCAD_A / (SCAD_A - 1)) * (SCAD_A - 1) / (SCAD_A - 2)
    beyond = np.where(np.abs(A) > SCAD_A * level, A, between)
    return np.where(np.abs(A) <= 2 * level, soft_threshold(A, level), beyond)


def adaptive_lasso_threshold(A: Matrix, level: Matrix, eta: float) -> Matrix:
    """a·(1 − |λ/a|^η)₊, which is soft thresholding at η = 1 and nears hard as η grows."""
    ratio = np.divide(level, np.abs(A), out=np.ones(A.shape), where=np.abs(A) > level)
    return A * (1 - ratio**eta)


def scad_slope(size: Matrix, lam: float | Matrix) -> Matrix:
    """The derivative of the SCAD penalty."""
    return np.clip((SCAD_A * lam - size) / (SCAD_A - 1), 0, lam)


def mcp_slope(size: Matrix, lam: float | Matrix) -> Matrix:
    """The derivative of the minimax concave penalty."""
    return np.maximum(lam - size / MCP_GAMMA, 0)


def product_deviations(Y: Matrix, S: Matrix) -> Matrix:
    """√θ_jk, where θ_jk is the variance of y_j·y_k over the rows, so that var(s_jk) = θ_jk/n."""
    theta = (Y**2).T @ Y**2 / len(Y) - S**2
    least = 1e-12 * np.outer(np.diag(S), np.diag(S))  # a constant product is still penalised
    return np.sqrt(np.maximum((theta + theta.T) / 2, least))
