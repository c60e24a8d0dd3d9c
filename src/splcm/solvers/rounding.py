"""What rounding does to data: constants that seem to vary, and covariances that seem indefinite."""

import numpy as np
from numpy.typing import NDArray

from splcm.matrices import Matrix, standardize


def constant_columns(rows: Matrix) -> NDArray[np.bool_]:
    """The columns that vary by no more than the rounding of the arithmetic that made them.

    Small units alone do not make a column constant. NaN is ignored.
    """
    low, high = np.fmin.reduce(rows), np.fmax.reduce(rows)
    with np.errstate(over="ignore"):
        extent = high - low
    size = np.maximum(np.abs(low), np.abs(high))
    constant = ~(extent > 1e-13 * size)
    # A difference, such as a return or a time step, has the error of the larger numbers behind it.
    constant |= (extent < 1e-11) & (extent < 1e-9 * size)
    # Where those cancel exactly, only a few of their last bits are left.
    tiny = size < 1e-13
    mantissas, _ = np.frexp(np.nan_to_num(rows[:, tiny]))
    constant[tiny] |= (mantissas * 2**16 % 1 == 0).all(axis=0)
    return constant


def repair_rounded(S: Matrix) -> tuple[Matrix, str | None]:
    """S made semidefinite if its printed digits explain why it is not, and a note that says so.

    Independent errors of at most h in each entry move an eigenvalue by less than about 2h√p.
    Within that, the negative eigenvalues of the correlations are set to zero, and the variances
    are restored. Any other matrix is returned as it is, with no note.
    """
    if np.diag(S).min() <= 0:
        return S, None
    R, products = standardize(S)
    allowance = min(2 * np.linalg.norm(_rounding_error(S) / products, axis=1).max(), 0.2)
    if allowance == 0:
        return S, None
    eigenvalues, vectors = np.linalg.eigh(R)
    if not -allowance <= eigenvalues[0] < -1e-10:
        return S, None
    clipped = (vectors * np.maximum(eigenvalues, 0)) @ vectors.T
    repaired, _ = standardize((clipped + clipped.T) / 2)
    note = (
        f"rounding left the matrix indefinite (eigenvalue {eigenvalues[0]:.2g} as correlations); "
        f"repaired it, moving no correlation by more than {np.abs(repaired - R).max():.2g}"
    )
    return repaired * products, note


def _rounding_error(S: Matrix) -> Matrix:
    """Half a unit of each entry's last digit, if S has 2 to 6 decimals or significant digits."""
    leading_digit = 10 ** np.floor(np.log10(np.abs(S), out=np.zeros_like(S), where=S != 0))
    error = np.zeros_like(S)
    for digits in range(6, 1, -1):
        for unit in 10.0**-digits, leading_digit * 10.0 ** (1 - digits):
            if np.allclose(S / unit, np.round(S / unit), rtol=0, atol=1e-6):
                error = np.maximum(error, np.where(S != 0, unit / 2, 0))
    return error
