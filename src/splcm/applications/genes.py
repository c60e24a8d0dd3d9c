"""Correlations among 100 gene probes in 60 people, and how well they predict other people."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from splcm.applications.fitting import Fitter, MethodSpec
from splcm.applications.gaussian import Gaussian
from splcm.atomic import atomic_path
from splcm.data import second_moment
from splcm.matrices import Matrix, Vector, is_positive_definite, standardize
from splcm.solvers.linalg import count_pairs
from splcm.study.design import Seed
from splcm.study.drawing.seeds import stream

FOLDS = 5


@dataclass(frozen=True)
class GeneFit:
    """The estimate from all people, and each person's log-likelihood when held out."""

    covariance: Matrix
    held_out: Vector
    not_converged: int

    def save(self, path: Path) -> None:
        with atomic_path(path) as temporary:
            np.savez(temporary, **vars(self))

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path) as saved:
            return cls(saved["covariance"], saved["held_out"], int(saved["not_converged"]))


def scaled(table: pd.DataFrame) -> Matrix:
    """Columns with mean zero and a mean square of one."""
    X = table.to_numpy(float)
    return (X - X.mean(axis=0)) / X.std(axis=0)


def fit_genes(X: Matrix, method: MethodSpec, seed: Seed) -> GeneFit:
    fitter = Fitter(method, stream(seed, "genes"))
    # The variances of X are one up to rounding. Dividing by them makes a kept diagonal exactly one.
    covariance = fitter(X).covariance / standardize(second_moment(X - X.mean(axis=0)))[1]
    held_out = held_out_log_likelihood(X, lambda rows: fitter(rows).covariance, seed)
    return GeneFit(covariance, held_out, fitter.not_converged)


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


def summarise(fits: dict[str, GeneFit], reference: str) -> pd.DataFrame:
    """The standard errors are over people, and ignore that the folds share training rows."""
    rows = []
    for name, fit in fits.items():
        held_out = pd.Series(fit.held_out)
        difference = held_out - fits[reference].held_out
        rows.append(
            {
                "method": name,
                "pairs": count_pairs(fit.covariance),
                "diagonal_min": fit.covariance.diagonal().min(),
                "diagonal_max": fit.covariance.diagonal().max(),
                "smallest_eigenvalue": np.linalg.eigvalsh(fit.covariance)[0],
                "log_likelihood": held_out.mean(skipna=False),
                "se": held_out.sem(skipna=False),
                "difference": difference.mean(skipna=False),
                "difference_se": difference.sem(skipna=False),
                "not_converged": fit.not_converged,
            }
        )
    return pd.DataFrame(rows)
