"""A test of each pair, which uses the other zeros of Σ. docs/pairs.md gives its evidence."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri, stdtr

from splcm.data import Data, Fit, Step
from splcm.matrices import Matrix, Vector, correlation, deviation_products
from splcm.methods import REAL_FLOOR
from splcm.methods._row_weights import FEWEST_ROWS, RowFit, weigh_rows
from splcm.methods.splcm import splcm
from splcm.methods.splcm_refit import MANY_VARIABLES, effective_n, sample_from, standing_out
from splcm.registry import method
from splcm.solvers import checks
from splcm.solvers.linalg import count_pairs, shrink_to_floor
from splcm.solvers.wald import wald_statistics

# Pairs per variable. A denser support tends to leave out weak pairs, which makes Wald too liberal.
_DENSEST = 2
_DENSEST_START = 3  # if so many stand out even singly, the sampler is not run


@dataclass(frozen=True)
class PairFit(RowFit):
    """`tests` has the columns correlation, lower, upper, p and q, for the pairs row by row."""

    tests: dict[str, Vector] = field(kw_only=True)


@method(
    label="Pair tests",
    citation="This project's own test; see docs/pairs.md.",
    tuned_by="bic",
    handles=["heavy_tails"],
    memory=lambda parameters: 16 if parameters.get("sharpen", True) else 8,
)
def pair_tests(data: Data, fdr: float = 0.1, sharpen: bool = True, robust: bool = True) -> PairFit:
    """The entries of S whose pairs pass a test at the false discovery rate `fdr`.

    A pair's p-value is twice the smaller of two: that of the usual t-test of its correlation, and
    that of a Wald test which takes the zeros of the refit as known. Without `sharpen`, or if
    the refit is too dense to be trusted, it is the usual test's alone. The tuning value `sharpened`
    says which. `robust` weights the rows as under a multivariate t.
    """
    from scipy.stats import false_discovery_control  # slow to import

    if not 0 < checks.number(fdr, "fdr") < 1:
        raise ValueError(f"fdr must lie between 0 and 1, not {fdr!r}")
    if data.n < FEWEST_ROWS or data.p < 2:
        raise ValueError(
            f"tests of pairs need {FEWEST_ROWS} independent rows and 2 variables, "
            f"but there are {data.n} and {data.p}"
        )
    weighted = weigh_rows(data) if checks.flag(robust, "robust") else None
    data = weighted.data if weighted else data
    n = max(effective_n(data), 4)
    z = _sharpened(data, n) if checks.flag(sharpen, "sharpen") else None
    upper = ~np.tri(data.p, dtype=bool)
    r = np.clip(correlation(data.S)[upper], -1 + 1e-15, 1 - 1e-15)
    p = 2 * stdtr(n - 2, -np.abs(r) * np.sqrt((n - 2) / (1 - r**2)))
    if z is not None:
        p = np.minimum(2 * np.minimum(p, 2 * ndtr(-np.abs(z[upper]))), 1)
    q = false_discovery_control(p)
    low, high = (np.tanh(np.arctanh(r) + ndtri(end) / np.sqrt(n - 3)) for end in (0.025, 0.975))

    def keeping(is_kept: NDArray[np.bool_]) -> Matrix:
        kept = np.eye(data.p, dtype=bool)
        kept[upper] = is_kept
        return np.where(kept | kept.T, data.S, 0)

    def path() -> Iterator[Matrix]:
        for level in np.quantile(p, np.geomspace(1e-4, 1, 100)):
            yield Step.of(keeping(p <= level), {"p_value": float(level)})

    fit = Fit(keeping(q <= fdr), {"sharpened": int(z is not None)}, path())
    tests = {"correlation": r, "lower": low, "upper": high, "p": p, "q": q}
    return PairFit(**(weighted.describe(fit) if weighted else vars(fit)), tests=tests)


def _sharpened(data: Data, n: float) -> Matrix | None:
    """The Wald statistics given the refit's zeros, or None if there are too few zeros."""
    start = standing_out(data)
    if count_pairs(start) > _DENSEST_START * data.p:
        return None
    if data.p <= MANY_VARIABLES:
        start = splcm(data, eps=REAL_FLOOR * np.diag(data.S).min()).covariance != 0
    sigma = sample_from(start, data)[0] / deviation_products(np.diag(data.S))
    if count_pairs(sigma) > _DENSEST * data.p:
        return None
    return wald_statistics(correlation(data.S), shrink_to_floor(sigma, REAL_FLOOR), n)
