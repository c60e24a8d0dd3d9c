"""The covariance graphical lasso (Bien and Tibshirani, 2011), by Wang's (2014) column descent.

One column of Σ is changed in O(p²), while K = Σ⁻¹ and M = KSK stay up to date.
Let A be the inverse of Σ without variable j, β the rest of column j, γ = σ_jj − βᵀAβ and
w = Aβ − e_j. As a function of the column, log det Σ + tr(Σ⁻¹S) is log γ + wᵀSw/γ plus a constant:
a regression on β with the Gram matrix N = ASA and the residual variance γ. With the vectors k and m
from `leave_out`, A = K − k·kᵀ/γ and N = M − k·mᵀ − m·kᵀ.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import cho_solve

from splcm.matrices import Matrix, Vector, standardize
from splcm.solvers import checks, convergence
from splcm.solvers.kernels import allocating, inner, kernel
from splcm.solvers.linalg import (
    Entries,
    cholesky,
    deviance,
    information,
    inverse,
    inverse_from_factor,
    log_det,
    off_diagonal,
)

TOL = 1e-7
_MANY_VARIABLES, _ROUNDS_BEFORE_NEWTON = 300, 100
_MOST_FREE, _MOST_NEWTON_STEPS = 4000, 100


def covariance_lasso(S: ArrayLike, lam: ArrayLike) -> Matrix:
    """The covariance graphical lasso. Starting at diag S, it finds a local minimum of::

        log det Σ + tr(Σ⁻¹S) + Σ_{j≠k} λ_jk·|σ_jk|.

    Parameters
    ----------
    S : array-like of shape (p, p)
        The sample covariance. It must be positive definite, or the likelihood is unbounded; the
        usual remedy is to pass S + 0.001·I.
    lam : float or array-like of shape (p, p)
        The penalty, or one for each pair: 0 leaves a pair free, and inf holds it at zero.

    Returns
    -------
    ndarray of shape (p, p)
        The estimate, which is positive definite and has exact zeros.

    See Also
    --------
    SpCov : Tunes this estimate on a table.

    Examples
    --------
    >>> import numpy as np
    >>> import splcm
    >>> S = np.array([[1.0, 0.5, 0.05], [0.5, 1.0, 0.4], [0.05, 0.4, 1.0]])
    >>> splcm.covariance_lasso(S, lam=0.2)[0].round(1)
    array([0.9, 0.3, 0. ])
    """
    S = checks.semidefinite(S, "S", definite=True)
    return _last(iterates(S, checks.penalties(lam, len(S))))


def on_support(S: Matrix, support: NDArray[np.bool_], tol: float | None = None) -> Matrix:
    """The maximum likelihood estimate among the matrices that are zero off the support.

    Column descent crawls if S is nearly singular, and its sweeps are slow for many variables. In
    both cases Newton's method takes over, if the free entries are few enough for its Hessian.
    """
    free = np.nonzero(np.triu(support | np.eye(len(S), dtype=bool)))
    handover = 0 if len(S) > _MANY_VARIABLES else _ROUNDS_BEFORE_NEWTON
    for rounds, sigma in enumerate(iterates(S, off_diagonal(np.where(support, 0, np.inf)), tol)):
        if rounds == handover and len(free[0]) <= _MOST_FREE:
            finished = newton(S, sigma, free, convergence.tolerance(tol, TOL))
            if finished is not None:
                return finished
    return sigma


def newton(S: Matrix, start: Matrix, free: Entries, tol: float) -> Matrix | None:
    """Damped Newton steps on the free entries, or None if they do not converge.

    The gradient is K − M, and the Hessian maps D to (KDN + NDK)/2 for N = 2M − K. Where that is not
    positive definite, K takes the place of N, which is Fisher's scoring.
    """
    R, products = standardize(S)
    sigma = start / products
    for steps in range(1, convergence.max_iter(_MOST_NEWTON_STEPS) + 1):
        K, value = inverse(sigma), deviance(sigma, R)
        M = K @ R @ K
        hessian = information(K, 2 * M - K, free, free) + information(2 * M - K, K, free, free)
        if (factor := cholesky(hessian / 2)) is None:
            factor = cholesky(information(K, K, free, free))
        if factor is None:
            return None
        step = np.zeros(S.shape)
        step[free] = cho_solve((factor, True), (M - K)[free])
        step += step.T
        if np.abs(step).max() <= tol:
            convergence.finish("The covariance lasso", steps)
            return (sigma + step if np.isfinite(deviance(sigma + step, R)) else sigma) * products
        while np.abs(step).max() > tol and not deviance(sigma + step, R) <= value + 1e-12 * len(S):
            step /= 2
        if not np.isfinite(deviance(sigma := sigma + step, R)):
            return None
    return None


def _last(estimates: Iterator[Matrix]) -> Matrix:
    return deque(estimates, maxlen=1).pop()


def iterates(S: Matrix, lam: Matrix, tol: float | None = None) -> Iterator[Matrix]:
    """The estimate after every few sweeps, the last of which moved no entry by more than `tol`.

    Columns crawl along the narrow valleys that a nearly singular S makes, so after the first
    sweeps each round adds momentum, for as long as that lowers the objective.
    """
    if not lam.any():
        yield S
        return
    R, products = standardize(S)
    penalty, tol = lam * products, convergence.tolerance(tol, TOL)
    finite = np.where(penalty < np.inf, penalty, 0)  # the other pairs stay at zero

    def evaluate(sigma: Matrix) -> tuple[float, Matrix]:
        """The objective, and Σ⁻¹ afresh, which sheds the rounding error of the updates."""
        if (factor := cholesky(sigma)) is None:
            return np.inf, sigma
        K = inverse_from_factor(factor)
        return log_det(factor) + np.vdot(K, R) + np.vdot(finite, np.abs(sigma)), K

    sigma, before = np.eye(len(S)), np.eye(len(S))
    streak = -5  # rounds since the momentum was last dropped; the first five have none
    value, K = evaluate(sigma)
    rounds, most, converged = 0, convergence.max_iter(), False
    while rounds < most and value < np.inf:
        converged = _sweep(penalty, sigma, K, K.dot(R).dot(K), tol, 3)
        rounds += 1
        yield sigma * products
        if converged:
            break
        streak += 1
        leap = sigma + max(streak, 0) / (abs(streak) + 3) * (sigma - before)
        leap[leap * sigma <= 0] = 0
        last, before = value, sigma
        sigma = leap
        value, K = evaluate(sigma)
        if value > last:
            sigma, streak = before.copy(), 0
            value, K = evaluate(sigma)
    convergence.finish("The covariance lasso", rounds, converged)


def plain_iterates(S: Matrix, lam: Matrix, likelihood_tol: float) -> Iterator[Matrix]:
    """The estimate after each sweep, until the log-likelihood changes by a share `likelihood_tol`.

    The R package covglasso stops like this. It can leave the fit on a plateau short of a minimum.
    """
    if not lam.any():
        yield S
        return
    R, products = standardize(S)
    sigma, K, previous = np.eye(len(S)), np.eye(len(S)), np.inf
    sweeps, converged = 0, False
    while not converged and sweeps < convergence.max_iter():
        converged = _sweep(lam * products, sigma, K, K @ R @ K, likelihood_tol, 1)
        yield sigma * products
        if (factor := cholesky(sigma)) is None:  # only rounding can cause this
            break
        K = inverse_from_factor(factor)
        misfit = log_det(factor) + np.vdot(K, R) + np.log(np.diag(S)).sum()
        converged = converged or abs(misfit - previous) <= likelihood_tol * abs(misfit)
        sweeps, previous = sweeps + 1, misfit
    convergence.finish("The covariance lasso", sweeps, converged)


@allocating
def _newton_step(
    N: Matrix, active: NDArray[np.uint32], beta: Vector, z: Vector, level: Vector
) -> float:
    """Move β towards the lasso's minimum for its present signs, until one of them would change.

    Single coordinates make little headway on collinear columns. Row r of N belongs to variable
    `active[r]`. Keeps the half gradient z up to date and returns the change in wᵀSw.
    """
    rows, k = np.empty(len(active), np.int64), 0
    for r in range(len(active)):
        if beta[active[r]] != 0:
            rows[k] = r
            k += 1
    L, step = np.empty((k, k)), np.empty(k)
    for a in range(k):  # Cholesky's factorisation, with the forward substitution
        i = active[rows[a]]
        step[a] = -z[i] - level[i] * np.sign(beta[i])
        for b in range(a + 1):
            total = N[rows[b], i]
            for c in range(b):
                total -= L[a, c] * L[b, c]
            if b < a:
                L[a, b] = total / L[b, b]
                step[a] -= L[a, b] * step[b]
            elif total <= 1e-14 * N[rows[a], i]:
                return 0.0
            else:
                L[a, a] = np.sqrt(total)
                step[a] /= L[a, a]
    length, blocking = 1.0, -1
    for a in range(k - 1, -1, -1):
        step[a] /= L[a, a]
        for b in range(a):
            step[b] -= L[a, b] * step[a]
        i = active[rows[a]]
        if level[i] > 0 and beta[i] * (beta[i] + length * step[a]) < 0:
            length, blocking = -beta[i] / step[a], a
    rise = 0.0
    for a in range(k):
        r, i = rows[a], active[rows[a]]
        change = -beta[i] if a == blocking else length * step[a]
        beta[i] += change
        rise += change * (2 * z[i] + change * N[r, i])
        for b in range(len(z)):
            z[b] += change * N[r, b]
    return rise


@kernel("b1(f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8, i8)")
def _sweep(penalty: Matrix, sigma: Matrix, K: Matrix, M: Matrix, tol: float, sweeps: int) -> bool:
    """Minimise over each column of Σ in turn: a lasso in β, and then γ = wᵀSw.

    The notation is the module's. Only the rows of N that the lasso touches are formed.
    """
    p = len(K)
    k, m, w, z = np.empty(p), np.empty(p), np.empty(p), np.empty(p)
    beta, level = np.empty(p), np.empty(p)
    N, waiting, active = np.empty((p, p)), np.empty(p, np.bool_), np.empty(p, np.uint32)
    for _ in range(sweeps):
        largest = 0.0
        for j in range(p):
            gamma, misfit = leave_out(K, M, j, k, m, w, z)
            for i in range(p):
                beta[i], level[i], waiting[i] = sigma[j, i], gamma * penalty[j, i], i != j
            size = 0
            for attempt in range(200):
                for a in range(p):
                    wanted = (beta[a] != 0) | (abs(z[a]) > level[a])
                    if wanted & waiting[a]:
                        ka, ma = k[a], m[a]
                        for i in range(p):
                            N[size, i] = M[a, i] - ka * m[i] - ma * k[i]
                        waiting[a], active[size] = False, a
                        size += 1
                moved = 0.0
                for r in range(size):
                    a = active[r]
                    pull = N[r, a] * beta[a] - z[a]
                    value = (pull - min(max(pull, -level[a]), level[a])) / N[r, a]
                    change, beta[a] = value - beta[a], value
                    if change != 0:
                        misfit += change * (2 * z[a] + change * N[r, a])
                        moved = max(moved, abs(change))
                        for i in range(p):
                            z[i] += change * N[r, i]
                if moved <= max(largest, tol) / 10:
                    break
                if 10 * attempt >= size:
                    misfit += _newton_step(N, active[:size], beta, z, level)
            if size == 0 and abs(misfit - gamma) <= 1e-15:
                continue
            for a in active[:size]:
                if beta[a] != sigma[j, a]:
                    largest = max(largest, abs(beta[a] - sigma[j, a]))
                    set_entry(sigma, K, j, a, beta[a], k, w)
            largest = max(largest, abs(misfit / gamma - 1))
            put_back(sigma, K, M, j, k, m, w, z, misfit, misfit)
        if largest <= tol:
            return True
    return False


@inner
def leave_out(
    K: Matrix, M: Matrix, j: int, k: Vector, m: Vector, w: Vector, z: Vector
) -> tuple[float, float]:
    """Fill k, m, w and z = ASw, half the gradient of wᵀSw in β. Returns γ and wᵀSw."""
    gamma = 1 / K[j, j]
    for i in range(len(K)):
        k[i] = K[j, i] * gamma
        m[i] = M[j, i] - k[i] * M[j, j] / 2
        w[i] = -k[i]
        z[i] = -gamma * (M[j, i] - k[i] * M[j, j])
    return gamma, M[j, j] * gamma * gamma


@inner
def set_entry(sigma: Matrix, K: Matrix, j: int, a: int, value: float, k: Vector, w: Vector) -> None:
    """Set σ_ja, and move w with it."""
    change, link = value - sigma[j, a], K[j, a]
    sigma[j, a] = sigma[a, j] = value
    for i in range(len(K)):
        w[i] += change * (K[a, i] - link * k[i])


@inner
def put_back(
    sigma: Matrix,
    K: Matrix,
    M: Matrix,
    j: int,
    k: Vector,
    m: Vector,
    w: Vector,
    z: Vector,
    misfit: float,
    gamma: float,
) -> None:
    """Give the column the residual variance γ, where `misfit` is wᵀSw. Overwrites z.

    Then K = A + w·wᵀ/γ and M = N + w·uᵀ + u·wᵀ, with u = (z + w·wᵀSw/2γ)/γ.
    """
    p, old, total = len(K), K[j, j], gamma
    sigma[j, j] = 0.0
    for i in range(p):
        total += sigma[j, i] * w[i]
        z[i] = (z[i] + w[i] * misfit / (2 * gamma)) / gamma
    sigma[j, j] = total
    for a in range(p):
        wa, ua, ka, ma = w[a], z[a], k[a], m[a]
        if wa != 0 or ka != 0:
            gain, loss = wa / gamma, ka * old
            for i in range(p):
                K[a, i] += gain * w[i] - loss * k[i]
        for i in range(p):
            M[a, i] += wa * z[i] + ua * w[i] - ka * m[i] - ma * k[i]
