"""Tuning by BIC = n·log det Σ + n·tr(SΣ⁻¹) + log n·(non-zero pairs)."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from splcm.data import Data, Fit
from splcm.matrices import correlation
from splcm.solvers.linalg import count_pairs, map_eigenvalues
from splcm.solvers.sparse import Symmetric, compact, dense, deviance_from_root, exceeds
from splcm.tuning.search import Record, Solver, as_grid, fit_best, report

# Beyond this, the eigenvectors for one clipped candidate would cost more than the whole search.
_LARGEST_CLIPPED = 3000


def tune_bic(data: Data, solve: Solver, grid: ArrayLike, *, name: str = "lam") -> Fit:
    """Fit `solve(S, value)` at the value of `grid` with the lowest BIC.

    The search ends once BIC has clearly turned upward. An estimate that is not positive definite
    has an infinite BIC.

    Parameters
    ----------
    data : Data
        What the method received.
    solve : callable
        Takes a sample covariance and one value of the grid, and returns an estimate.
    grid : list of float
        The values to try, from the sparsest fit to the densest.
    name : str, default='lam'
        The name of the tuning value in the results.

    Returns
    -------
    Fit
        The chosen estimate, the record of the search, and a path over the grid for the ROC figure.

    See Also
    --------
    tune_cv : The same by cross-validation.

    Examples
    --------
    >>> import numpy as np
    >>> import splcm
    >>> rng = np.random.default_rng(0)
    >>> noise = rng.normal(size=(500, 7))
    >>> data = splcm.Data.from_rows(noise[:, 1:] + 0.5 * noise[:, :-1], rng)
    >>> def hard_threshold(S, level):
    ...     return np.where(np.abs(S) > level, S, 0)
    >>> splcm.tune_bic(data, hard_threshold, [0.9, 0.3, 0.01]).tuning
    {'lam': 0.3}
    """
    values = as_grid(grid, "grid")
    candidates = (({name: value}, np.asarray(solve(data.S, value), float)) for value in values)
    search = BIC(data).follow(candidates)
    return fit_best(data.S, solve, values, name, search, "bic")


def best(search: list[Record]) -> Record:
    """The first record with the lowest BIC."""
    return min(search, key=lambda record: record["bic"])


class BIC:
    """Scores candidates for one data set.

    With a `floor`, a candidate is scored as if its eigenvalues were clipped there, and its record
    says `clipped`. That is a cheap stand-in for solving under the constraint Σ ⪰ floor·I.
    """

    def __init__(self, data: Data, floor: float = 0.0) -> None:
        self.data, self.floor = data, floor
        self.cost_of_pair = np.log(data.n)
        # S = F·Fᵀ with as many columns as its rank makes tr(SΣ⁻¹) one triangular solve.
        factor, order, rank, _ = lapack.dpstrf(correlation(data.S).T, lower=True, overwrite_a=True)
        root = np.tril(factor[:, :rank])[np.argsort(order)] * np.sqrt(np.diag(data.S))[:, None]
        self._root = np.asfortranarray(root)

    def score(self, sigma: Symmetric, pairs: int | None = None) -> Record:
        """The BIC of an estimate as it is, charged for its own pairs unless `pairs` is given."""
        pairs = count_pairs(sigma) if pairs is None else pairs
        misfit = self.data.n * deviance_from_root(compact(sigma), self._root)
        return {"bic": float(misfit + self.cost_of_pair * pairs), "pairs": pairs}

    def score_candidate(self, sigma: Symmetric, pairs: int) -> Record:
        if self.floor == 0:
            return self.score(sigma, pairs)
        sigma = compact(sigma)
        if exceeds(sigma, self.floor):
            return self.score(sigma, pairs) | {"clipped": 0.0}
        if self.data.p > _LARGEST_CLIPPED:
            return {"bic": np.inf, "pairs": pairs, "clipped": 1.0}
        clipped = map_eigenvalues(dense(sigma), lambda x: np.maximum(x, self.floor))
        return self.score(clipped, pairs) | {"clipped": 1.0}

    def follow(self, path: Iterable[tuple[Record, Symmetric]]) -> list[Record]:
        """Score candidates, from sparse to dense, until BIC has clearly turned upward."""
        search: list[Record] = []
        for tuning, sigma in path:
            pairs = count_pairs(sigma)
            if search and pairs > max(self._most_pairs, search[0]["pairs"]):
                break
            search.append(report(tuning | self.score_candidate(sigma, pairs)))
            if self._has_turned(search):
                break
        return search

    def _has_turned(self, search: list[Record]) -> bool:
        """BIC has bumps, so being worse than the best is not enough.

        It must not be falling, and the fit must have many more pairs. Where wrong pairs enter
        first, a path can cross a stretch of indefinite fits before it improves at all. Nor does it
        end while S itself, its dense end, beats all of it so far.
        """
        latest, lowest = search[-1], best(search)
        return (
            self.is_clearly_worse(latest, lowest)
            and latest["bic"] >= search[-2]["bic"]
            and latest["pairs"] > 2 * (lowest["pairs"] + self.data.p)
            and (not latest.get("clipped") or self.is_clearly_worse(search[0], lowest))
            and lowest["bic"] < self._saturated
        )

    def is_clearly_worse(self, record: Record, other: Record) -> bool:
        return record["bic"] > other["bic"] + self.cost_of_pair * max(10, self.data.p / 10)

    @cached_property
    def _most_pairs(self) -> float:
        """With few rows S is singular by chance, and BIC rewards a dense fit for copying that.

        So dense fits compete only if the mean squared correlation is twice what noise would give.
        """
        n, p = self.data.n, self.data.p
        if n > p + 2:
            return np.inf
        root = self._root / np.sqrt(np.diag(self.data.S))[:, None]
        if np.sum((root.T @ root) ** 2) - p > 2 * p * (p - 1) / (n - 1):
            return np.inf
        return max(p, p * (p - 1) / 8)

    @cached_property
    def _saturated(self) -> float:
        if self.data.n <= self.data.p:  # S is singular by chance, which is no evidence for it
            return np.inf
        return self.score_candidate(self.data.S, count_pairs(self.data.S))["bic"]
