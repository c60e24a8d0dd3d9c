import numpy as np

from splcm.data import Data
from splcm.matrices import Matrix, Vector
from splcm.registry import method
from splcm.solvers.linalg import map_eigenvalues

LEAST_ROWS = 12
_ROOT5 = np.sqrt(5)  # the Epanechnikov kernel of unit variance lives on ±√5


@method(
    label="Nonlinear",
    citation="Ledoit and Wolf (2020). Analytical nonlinear shrinkage of large-dimensional "
    "covariance matrices. Annals of Statistics 48, 3043–3065.",
    sparse=False,
)
def nonlinear_shrinkage(data: Data) -> Matrix:
    """Keeps the eigenvectors of S and replaces each eigenvalue λ by λ/|1 − c − cλ·m(λ)|².

    Here c = p/n, and m is the Stieltjes transform of a kernel estimate of the eigenvalues' density,
    with the bandwidth λ·n^(−1/3) at λ. Where p > n, the zero eigenvalues get one common value.
    """
    if data.n < LEAST_ROWS:
        raise ValueError(f"nonlinear shrinkage needs at least {LEAST_ROWS} rows, not {data.n}")
    return map_eigenvalues(data.S, lambda values: _shrink(values, data.n))


def _shrink(values: Vector, n: int) -> Vector:
    p = len(values)
    positive = values[values > values[-1] * p * np.finfo(float).eps]
    rank, widths = len(positive), positive * n ** (-1 / 3)
    transform = stieltjes(positive, positive, widths)
    if rank == p or rank < n - 1:  # collinear columns are so in the population too
        shrunk = positive / np.abs(1 - rank / n - rank / n * positive * transform) ** 2
        return np.concatenate([np.zeros(p - rank), shrunk])
    # The rank stands for n, since centring the rows costs one.
    null = rank / ((p - rank) * stieltjes(np.zeros(1), positive, widths).real)
    return np.concatenate([np.full(p - rank, null), 1 / (positive * np.abs(transform) ** 2)])


def stieltjes(points: Vector, centres: Vector, widths: Vector) -> np.ndarray:
    """∫f(t)/(t − x)dt + iπ·f(x) at the points x, for a mean f of Epanechnikov kernels."""
    u = (points[:, None] - centres) / widths
    bump = 3 / (4 * _ROOT5) * (1 - u**2 / 5)
    with np.errstate(divide="ignore", invalid="ignore"):
        near = np.nan_to_num(bump * np.log(np.abs((_ROOT5 - u) / (_ROOT5 + u)))) - 0.3 * u
        far = -1 / u - 1 / u**3 - 15 / (7 * u**5)  # the closed form cancels badly out here
    real = np.where(np.abs(u) < 200, near, far)
    return np.mean((real + 1j * np.pi * np.maximum(bump, 0)) / widths, axis=1)
