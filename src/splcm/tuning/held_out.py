"""Splitting rows for the searches that need more than each fold's S, and weighing candidates."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from splcm.data import Data
from splcm.matrices import Matrix, Vector
from splcm.tuning.cross_validation import k_folds

Split = tuple[NDArray[np.intp], NDArray[np.intp]]
Folds = int | Iterable[tuple[ArrayLike, ArrayLike]]

_RESAMPLES = 400
# Row weights more uneven than the usual bootstrap's let more candidates win, and the broader mean
# predicts better on real tables.
_CONCENTRATION = 0.1
_LEAST_SHARE = 0.1  # of the largest share; rarer winners would only add pairs and time


def is_centred(Y: Matrix) -> bool:
    """Whether the columns' means were taken off, as opposed to being known to be zero."""
    return bool(np.all(np.nanmean(Y, axis=0) ** 2 < 1e-12 * np.nanmean(Y**2, axis=0)))


def as_splits(data: Data, folds: Folds, shuffle: bool = True) -> list[Split]:
    """The training and held-out rows of so many folds, or of the given ones."""
    everything = np.arange(data.n)
    if isinstance(folds, int | np.integer):
        return [(np.delete(everything, part), part) for part in k_folds(data, int(folds), shuffle)]
    try:
        splits = [(everything[np.asarray(a)], everything[np.asarray(b)]) for a, b in folds]
    except (TypeError, ValueError, IndexError) as error:
        raise ValueError(
            f"folds must be a number, or pairs of training and held-out rows: {error}"
        ) from None
    if not splits or not all(len(train) and len(test) for train, test in splits):
        raise ValueError("cross-validation needs folds that have training and held-out rows")
    return splits


def winning_shares(losses: Matrix, rng: np.random.Generator) -> Vector:
    """How often each candidate has the least loss in a Bayesian bootstrap of the held-out rows.

    `losses` has a row for each candidate and a column for each held-out row.
    """
    resampled = losses @ rng.standard_gamma(_CONCENTRATION, (losses.shape[1], _RESAMPLES))
    wins = np.bincount(resampled.argmin(axis=0), minlength=len(losses))
    wins[wins < _LEAST_SHARE * wins.max()] = 0
    return wins / wins.sum()


def is_clearly_worse(losses: Vector, others: Vector) -> bool:
    """Whether the rows' mean loss exceeds the other by two standard errors of the difference."""
    differences = losses - others
    return bool(differences.mean() > 2 * differences.std() / np.sqrt(len(differences)))
