"""SpLCM by consensus ADMM: for a floor that binds, and for dense, ill-conditioned problems."""

import numpy as np

from splcm.matrices import Matrix, Vector
from splcm.solvers import convergence
from splcm.solvers.anderson import fixed_point
from splcm.solvers.linalg import map_eigenvalues, soft_threshold

_STEPS = 50  # between changes of the stiffness


class ConsensusADMM:
    """Minimises ¼·tr(Ω(Σ−B)Ω(Σ−B)) + Σ_{j<k} λ_jk·|σ_jk| with a fixed diagonal and Σ ⪰ diag(floor).

    As in the paper's Algorithm 1, Σ has a sparse copy and a positive definite copy. Here the
    least-squares step also forms their consensus, and every block measures distance in the
    Frobenius norm, in which clipping eigenvalues is a projection. That step is diagonal in the
    eigenvectors of Ω, so an iteration costs O(p³). The state is one matrix for each copy: the
    consensus plus that copy's scaled multiplier.
    """

    def __init__(self, omega: Matrix, diagonal: Vector) -> None:
        values, self.vectors = np.linalg.eigh(omega)
        self.curvature = np.outer(values, values)
        self.diagonal = diagonal
        self.stiffness = float(np.sqrt(max(values[0] * values[-1], 1e-8)))

    def solve(
        self,
        target: Matrix,
        penalty: Matrix,
        floor: Vector | None,
        start: Matrix,
        gradient: Matrix,
        tol: float,
    ) -> Matrix:
        """The sparse copy, from a start and its gradient Ω(Σ−B)Ω."""
        Q, Qt = self.vectors, self.vectors.T.copy()
        diagonal = slice(None, None, len(Q) + 1)
        bound = None if floor is None else np.diag(floor)

        def project(state: Matrix) -> Matrix:
            copies = soft_threshold(state, level)
            copies[0].flat[diagonal] = self.diagonal
            if bound is not None:
                copies[1] = bound + map_eigenvalues(state[1] - bound, lambda x: np.maximum(x, 0))
            return copies

        def step(state: Matrix) -> Matrix:
            copies = project(state)
            multipliers = state - copies
            offset = copies - multipliers
            offset = offset[0] - target if bound is None else (offset[0] + offset[1]) / 2 - target
            change = Q @ (Qt @ offset @ Q * damping) @ Qt
            return multipliers + (change + change.T + target)

        state = np.array([start - gradient / self.stiffness] + ([] if floor is None else [start]))
        iterations, limit = 0, convergence.max_iter()
        while iterations < limit:
            level = penalty / self.stiffness
            damping = 0.5 / (1 + self.curvature / (len(state) * self.stiffness))
            before = state
            state, steps, converged = fixed_point(step, state, tol, min(_STEPS, limit - iterations))
            iterations += steps
            copies = project(state)
            if converged:
                break
            # Rescale the multipliers so that they move about as far as the copies do.
            moved = copies - project(before)
            primal, dual = np.linalg.norm(moved), np.linalg.norm(state - before - moved)
            factor = float(np.clip(np.sqrt((dual + tol) / (primal + tol)), 0.2, 5))
            self.stiffness *= factor
            state = copies + (state - copies) / factor
        convergence.finish("SpLCM", iterations, converged)
        return (copies[0] + copies[0].T) / 2
