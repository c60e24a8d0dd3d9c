"""Correlations among 100 gene probes in 60 people: how well they predict, and their clusters."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.cluster import hierarchy

from splcm.applications.fitting import CountingFitter, Gaussian
from splcm.atomic import atomic_path
from splcm.data import second_moment
from splcm.matrices import Matrix, Vector, correlation, is_positive_definite, standardize
from splcm.study.asking.design import MethodEntry, Seed
from splcm.study.running.seeds import stream

FOLDS = 5
CUT = 0.9  # Groups join one cluster while their mean correlation is at least 1 − CUT.


@dataclass(frozen=True)
class GeneEstimate:
    """The estimate from all people, and each person's log-likelihood when held out.

    If the method failed, `failure` says how, and the arrays are NaN.
    """

    covariance: Matrix
    held_out: Vector
    not_converged: int
    failure: str = ""

    @classmethod
    def from_row(cls, row: dict[str, Any], n: int, p: int) -> Self:
        if row["message"]:
            return cls(np.full((p, p), np.nan), np.full(n, np.nan), 0, row["message"])
        return cls(np.array(row["covariance"]), np.array(row["held_out"]), row["not_converged"])

    def save(self, path: Path) -> None:
        with atomic_path(path) as temporary:
            np.savez(temporary, **vars(self))

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path) as saved:
            facts = int(saved["not_converged"]), str(saved["failure"])
            return cls(saved["covariance"], saved["held_out"], *facts)


def scaled(table: pd.DataFrame) -> Matrix:
    """Columns with mean zero and a mean square of one."""
    X = table.to_numpy(float)
    return (X - X.mean(axis=0)) / X.std(axis=0)


def fit_genes(X: Matrix, method: MethodEntry, seed: Seed) -> GeneEstimate:
    fitter = CountingFitter(method, stream(seed, "genes"))
    # The variances of X are one up to rounding. Dividing by them makes a kept diagonal exactly one.
    covariance = fitter(X).covariance / standardize(second_moment(X - X.mean(axis=0)))[1]
    held_out = held_out_log_likelihood(X, lambda rows: fitter(rows).covariance, seed)
    return GeneEstimate(covariance, held_out, fitter.not_converged)


def held_out_log_likelihood(X: Matrix, estimate: Callable[[Matrix], Matrix], seed: Seed) -> Vector:
    """Each row's, under the mean and covariance of the other folds; NaN if that is singular."""
    fold = stream(seed, "gene folds").permutation(len(X)) % FOLDS
    held_out = np.full(len(X), np.nan)
    for k in range(FOLDS):
        covariance = estimate(X[fold != k])
        if is_positive_definite(covariance):
            gaussian = Gaussian.of(X[fold != k].mean(axis=0), covariance)
            held_out[fold == k] = gaussian.log_density(X[fold == k], floor=0)
    return held_out


def independence_log_likelihood(X: Matrix, seed: Seed) -> float:
    """What a diagonal estimate scores, and any other should beat."""
    return held_out_log_likelihood(X, lambda rows: np.diag(rows.var(axis=0)), seed).mean()


@dataclass(frozen=True)
class Clustering:
    """A dendrogram and its cut. Clusters count from 1, left to right; a lone probe has 0."""

    tree: Matrix
    order: NDArray[np.int_]
    cluster: NDArray[np.int_]

    @classmethod
    def of(cls, covariance: Matrix) -> Self:
        from splcm.report.estimate_plots import cluster_tree  # Matplotlib is slow to import

        tree = cluster_tree(correlation(covariance))
        order = hierarchy.leaves_list(tree)
        groups = hierarchy.fcluster(tree, CUT, criterion="distance")[order]
        joined = np.bincount(groups)[groups] > 1
        cluster = np.zeros(len(order), int)
        cluster[order[joined]] = pd.factorize(groups[joined])[0] + 1
        return cls(tree, order, cluster)

    def together(self) -> NDArray[np.bool_]:
        """For each pair of different probes, whether they share a cluster."""
        same = (self.cluster[:, None] == self.cluster) & (self.cluster > 0)
        np.fill_diagonal(same, False)
        return same
