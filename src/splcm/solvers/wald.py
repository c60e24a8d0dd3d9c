"""Wald tests of the pairs of a correlation matrix R, which take the zeros of an estimate as known.

A pair is estimated by generalised least squares together with the support of the estimate Σ. With
K = Σ⁻¹, the normal equations have `linalg.information` on the left and KRK on the right.
"""

import numpy as np
from scipy.linalg import blas, lapack
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from splcm.matrices import Matrix
from splcm.solvers import convergence
from splcm.solvers.linalg import Entries, information, inverse

_MOST_EXACT = 5000  # pairs outside the support, in one group of linked variables
_CHUNK = 250  # entries whose information is computed at once


def wald_statistics(R: Matrix, sigma: Matrix, n: float) -> Matrix | None:
    """Each pair's estimate over its standard error, in the upper triangle.

    K is zero between groups of variables that the support does not link. So each group is a problem
    of its own, and a pair from two groups has the statistic (KRK)_jk/√(K_jj·K_kk). The result is
    None if a group's information is singular.
    """
    labels, z = connected_components(csr_array(sigma), directed=False)[1], R.copy()
    for group in np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1]):
        square = np.ix_(group, group)
        K = inverse(sigma[square])
        z[group] = K @ z[group]
        z[:, group] = z[:, group] @ K
        within = _within_group(z[square], K, np.nonzero(np.triu(sigma[square])))
        if within is None:
            return None
        scales = np.sqrt(np.diag(K))
        z[group] /= scales[:, None]
        z[:, group] /= scales
        z[square] = within
    z *= np.sqrt(n - 1)
    return z


def _within_group(target: Matrix, K: Matrix, support: Entries) -> Matrix | None:
    """The statistics for one row of data, where `target` is KRK.

    A pair outside the support has the information that the support does not explain, which is a
    Schur complement. That is costly, so only the pairs with the largest scores get it. The others
    keep all their information, which makes their statistics smaller and their tests conservative.
    """
    if (whiten := _inverse_factor(K, support)) is None:
        return None
    theta = whiten.T @ (whiten @ target[support])
    half = csr_array((theta, support), K.shape)
    z = target - K @ ((half + half.T) @ K)
    z /= np.sqrt(np.outer(np.diag(K), np.diag(K)) + K**2)

    sizes = np.abs(np.triu(z, 1))
    sizes[support] = 0
    count = min(_MOST_EXACT, int(np.count_nonzero(sizes)))
    rows, columns = np.divmod(np.argpartition(-sizes, count, axis=None)[:count], len(K))
    for start in range(0, count, _CHUNK):
        j, k = pairs = rows[start : start + _CHUNK], columns[start : start + _CHUNK]
        shared = blas.dtrmm(1.0, whiten, information(K, K, pairs, support).T, lower=True)
        explained = np.sum(shared**2, axis=0) / (K[j, j] * K[k, k] + K[j, k] ** 2)
        z[pairs] /= np.sqrt(np.maximum(1 - explained, 1e-12))
    z[support] = theta / np.sqrt(np.einsum("ij,ij->j", whiten, whiten))
    return z


def _inverse_factor(K: Matrix, support: Entries) -> Matrix | None:
    """The inverse of the lower Cholesky factor of the support's information, made in place."""
    rows, columns = support
    work = f"the sharper test of {len(rows) - len(K):,} linked pairs"
    convergence.require_memory((len(rows) / len(K)) ** 2 + 3, len(K), work, "use the usual test")
    matrix = np.empty((len(rows), len(rows)))
    for start in range(0, len(rows), _CHUNK):
        part = slice(start, start + _CHUNK)
        matrix[part] = information(K, K, (rows[part], columns[part]), support)
    factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    return None if failed else lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
