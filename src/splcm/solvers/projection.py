"""The matrix on a support that is closest to a given one in Kullback–Leibler divergence."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from splcm.matrices import Matrix
from splcm.solvers.blocks import Blockwise, partition
from splcm.solvers.covariance_lasso import newton, on_support
from splcm.solvers.linalg import nonzero_pairs, raise_diagonal

_FEW_VARIABLES, _BLOCK, _PASSES, _TOL = 128, 40, 3, 1e-4


def project(S: Matrix, support: NDArray[np.bool_], rng: np.random.Generator) -> Matrix:
    """As `on_support`, to well within sampling error, for correlations S that are mostly zero.

    With many variables it starts at S on the support, and makes a few passes of Newton's method
    over small blocks, in time and memory that hardly depend on the number of pairs.
    """
    if len(S) <= _FEW_VARIABLES:
        return on_support(S, support, _TOL)
    support, target = support | np.eye(len(S), dtype=bool), csr_array(S)
    start, pairs = np.where(support, S, 0), nonzero_pairs(support)
    raise_diagonal(start)
    fit = Blockwise(start, lambda A, columns: A @ (target[columns][:, columns] @ A.T))
    for _ in range(_PASSES):
        for variables in partition(len(S), _BLOCK, pairs, rng.random(len(pairs[0])), rng):
            free = support[np.ix_(variables, variables)]
            with fit.block(variables) as (sigma, C, _, M):
                best = newton(C @ M @ C, C, np.nonzero(np.triu(free)), _TOL)
                if best is not None:
                    sigma += np.where(free, best - C, 0)
    return fit.sigma
