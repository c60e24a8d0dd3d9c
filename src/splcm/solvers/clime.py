"""CLIME (Cai, Liu and Luo, 2011), solved exactly by the parametric simplex method."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from splcm.matrices import Matrix, correlation
from splcm.solvers import checks, simplex


def clime(S: ArrayLike, rho: float) -> Matrix:
    """The CLIME estimate of the precision matrix.

    Column j minimises ‖b‖₁ subject to ‖Sb − e_j‖_∞ ≤ ρ, and of ω_jk and ω_kj the smaller in size
    is kept. The result can be indefinite. No ridge is added, so a singular S has no solution
    below some ρ, which raises ValueError.
    """
    return next(clime_path(checks.semidefinite(S, "S"), [checks.number(rho, "rho")]))


def clime_path(A: Matrix, rhos: Sequence[float], n_jobs: int = 1) -> Iterator[Matrix]:
    """CLIME at each of the decreasing `rhos`, computed only as far as the caller reads."""
    p = len(A)
    # On the correlation scale every pivot has a natural size of one.
    R, w = np.ascontiguousarray(correlation(A)), 1 / np.sqrt(np.diag(A))
    unit = np.median(w)
    levels = np.minimum([1.0, *rhos], 1.0)  # b = 0 solves the problem down to ρ = 1
    bases = np.zeros((p, 2 * p), np.int8)
    batch = 4 if p <= 200 else 1  # going on from a stored basis has a cost, and so has overshoot
    for first in range(0, len(rhos), batch):
        span = levels[first : first + batch + 1]
        solutions = np.zeros((len(span) - 1, p, p))
        follow = partial(simplex.follow, R, w / unit, span, bases, solutions)
        with ThreadPoolExecutor(n_jobs) as pool:
            shares = [np.arange(start, p, n_jobs) for start in range(n_jobs)]
            outcomes = set((map if n_jobs == 1 else pool.map)(follow, shares))
        if simplex.INFEASIBLE in outcomes:
            raise ValueError(
                f"CLIME has no solution at rho={span[-1]:g} because S is singular: "
                "raise rho, or add a ridge such as I/√n to S"
            )
        if simplex.STALLED in outcomes:
            checks.warn_unconverged("CLIME")
        for B in solutions:
            B *= w * unit
            upper = np.triu(np.where(np.abs(B) <= np.abs(B.T), B, B.T))
            yield upper + np.triu(upper, 1).T
