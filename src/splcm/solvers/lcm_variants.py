"""SpLCM with a bootstrap V or a concave penalty, each as a sequence of plain SpLCM problems."""

from collections.abc import Callable

import numpy as np

from splcm.matrices import Matrix, Vector, entry_scale
from splcm.solvers import checks, convergence
from splcm.solvers.anderson import fixed_point
from splcm.solvers.sparse_lcm import TOL, LinearCovarianceModel


class BootstrapModel(LinearCovarianceModel):
    """SpLCM with V = α·V_Gaussian(Ω) + (1−α)·V_bootstrap, where α is `shrinkage`.

    With endless resamples, V_bootstrap is Σ_i vech(B_i)·vech(B_i)ᵀ/n² for B_i = y_i·y_iᵀ − S. Its
    rank is below n, so by Woodbury's identity α times the loss is

        min over c of  ¼·tr((Ω(Σ − S − Σ_i c_i·B_i))²) + (κ/2)·‖c‖²,   κ = nα/(1−α).

    That is the Gaussian loss around an S with reweighted rows. Σ and c are updated in turn.
    """

    def __init__(
        self, Y: Matrix, S: Matrix, omega: Matrix, eps: float | None, shrinkage: float
    ) -> None:
        if not 0 < checks.number(shrinkage, "shrinkage") < 1:
            raise ValueError(f"shrinkage must lie strictly between 0 and 1, not {shrinkage}")
        super().__init__(S, omega, eps)
        n = len(Y)
        self._Y, self._S, self._Z = Y, S, Y @ omega
        gram = (self._Z @ Y.T) ** 2 / 2
        gram -= gram.mean(axis=0)
        gram -= gram.mean(axis=1, keepdims=True)
        self._resolvent = np.linalg.inv(gram + n * shrinkage / (1 - shrinkage) * np.eye(n))
        self._c = self._best_c(np.diag(np.diag(S)))
        self._reweight(self._c)

    def solve(self, lam: float | Matrix, tol: float | None = None) -> Matrix:
        def solve_at(c: Vector) -> Matrix:
            self._reweight(c)
            return LinearCovarianceModel.solve(self, lam, tol)

        allowance = 1000 * convergence.tolerance(tol, TOL) / len(self._c)
        self._c, steps, converged = fixed_point(
            lambda c: self._best_c(solve_at(c)), self._c, allowance, convergence.max_iter(1000)
        )
        sigma = solve_at(self._c)
        convergence.finish("SpLCM with a bootstrap V", steps, converged)
        return sigma

    def _best_c(self, sigma: Matrix) -> Vector:
        overlaps = np.sum(self._Z @ (sigma - self._S) * self._Z, axis=1) / 2
        return self._resolvent @ (overlaps - overlaps.mean())

    def _reweight(self, c: Vector) -> None:
        half = (self._Y.T * (c - c.mean())) @ self._Y / 2
        self.aim_at(self._S + (half + half.T))


class ConcaveModel:
    """SpLCM with a folded concave penalty, by local linear approximation from the lasso solution.

    `slope(size, λ)` is the penalty's derivative. A pair's size is |σ_jk| times its curvature, so
    that Ω = I gives the usual thresholding rule and the units of the data do not matter.
    """

    def __init__(
        self, convex: LinearCovarianceModel, slope: Callable[[Matrix, float | Matrix], Matrix]
    ) -> None:
        self._convex, self._slope = convex, slope
        self.gradient, self.curvature = convex.gradient, convex.curvature

    def solve(self, lam: float | Matrix, tol: float | None = None) -> Matrix:
        sigma = self._convex.solve(lam, tol)
        allowance = 100 * convergence.tolerance(tol, TOL) * entry_scale(sigma)
        steps, converged = 0, False
        while not converged and steps < convergence.max_iter(5000):
            tangent = self._slope(np.abs(sigma) * self.curvature, lam)
            before, sigma = sigma, self._convex.solve(tangent, tol)
            converged = bool((np.abs(sigma - before) <= allowance).all())
            steps += 1
        convergence.finish("SpLCM with a concave penalty", steps, converged)
        self.gradient = self._convex.gradient
        return sigma
