"""What one would write without this package: general solvers, and the paper's dense algorithm."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from splcm.matrices import Matrix


def clime_by_highs(A: Matrix, rho: float) -> Matrix:
    p, constraints = len(A), np.block([[A, -A], [-A, A]])
    parts = [linprog(np.ones(2 * p), constraints, np.r_[rho + e, rho - e]).x for e in np.eye(p)]
    B = np.array(parts) @ np.r_[np.eye(p), -np.eye(p)]
    return np.where(np.abs(B) <= np.abs(B.T), B, B.T)


def splcm_by_cvxpy(S: Matrix, omega: Matrix, lam: float, eps: float) -> Matrix:
    """By SCS, which is much faster here than the interior-point solver Clarabel."""
    import cvxpy as cp  # `make benchmark` installs it, and the other parts do without

    p, root = len(S), np.linalg.cholesky(omega)
    sigma, half = cp.Variable((p, p), symmetric=True), cp.Variable((p, p))
    objective = cp.sum_squares(half @ root) / 4 + lam * cp.norm1(cp.upper_tri(sigma))
    constraints = [
        half == root.T @ (S - sigma),  # keeps the problem's matrices sparse
        cp.diag(sigma) == np.diag(S),
        sigma >> eps * np.eye(p),
    ]
    cp.Problem(cp.Minimize(objective), constraints).solve(cp.SCS, eps=1e-6)
    return sigma.value


def splcm_by_algorithm_1(S: Matrix, omega: Matrix, lam: float, eps: float) -> Matrix:
    """The paper's Algorithm 1 with its dense V⁻¹, in the Frobenius norm so that it is right."""
    p, gamma = len(S), 1 / np.diag(omega).mean() ** 2
    rows, columns = np.tril_indices(p)
    position = np.zeros((p, p), int)
    position[rows, columns] = position[columns, rows] = np.arange(len(rows))
    D = sparse.csr_array((np.ones(p * p), (np.arange(p * p), position.ravel())))
    H, copies = D.T @ np.kron(omega, omega) @ D / 2, D.sum(axis=0)
    resolvent = np.linalg.inv(H + np.diag(copies / gamma))
    s = S[rows, columns]
    pull, sigma, eta = H @ s, s.copy(), np.zeros((3, len(s)))
    for _ in range(100_000):
        fit, definite, thin = sigma - eta
        values, Q = np.linalg.eigh(definite[position])
        thin = np.sign(thin) * np.maximum(np.abs(thin) - lam * gamma / 2, 0)
        theta = np.array(
            [
                resolvent @ (pull + copies * fit / gamma),
                (Q * np.maximum(values, eps) @ Q.T)[rows, columns],
                np.where(rows == columns, s, thin),
            ]
        )
        before, sigma = sigma, (theta + eta).mean(axis=0)
        eta += theta - sigma
        if max(np.abs(theta - sigma).max(), np.abs(sigma - before).max()) < 1e-6:
            break
    return theta[2][position]
