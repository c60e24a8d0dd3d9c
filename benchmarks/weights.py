"""The error of `weights="iterated"` on many small hubs, where CLIME has little to learn from."""

import warnings
from collections.abc import Iterator

import numpy as np

from splcm import SoftThreshold, SparseLCM
from splcm.solvers.linalg import off_diagonal
from splcm.study.running.seeds import stream

N, SIZES, REPLICATES = 200, (100, 1000), 3
ESTIMATORS = {
    "SoftThreshold()": SoftThreshold(),
    "SparseLCM()": SparseLCM(),
    'SparseLCM(weights="iterated")': SparseLCM(weights="iterated"),
}


def errors(p: int) -> np.ndarray:
    """The mean off-diagonal error of each estimator, with each pair counted once."""
    return np.mean(list(_errors(p)), axis=0)


def _errors(p: int) -> Iterator[list[float]]:
    for replicate in range(REPLICATES):
        rng = stream(0, "hubs of ten", p, replicate)
        truth = hubs_of_ten(p, rng)
        X = rng.standard_normal((N, p)) @ np.linalg.cholesky(truth).T
        with warnings.catch_warnings(action="ignore"):
            estimates = [each.fit(X).covariance_ for each in ESTIMATORS.values()]
        yield [float(np.linalg.norm(off_diagonal(each - truth))) / np.sqrt(2) for each in estimates]


def hubs_of_ten(p: int, rng: np.random.Generator) -> np.ndarray:
    """In each group of ten, the first variable has ±1 with the others. Variances are 3.12."""
    truth = 3.12 * np.eye(p)
    for hub in range(0, p, 10):
        spokes = slice(hub + 1, hub + 10)
        truth[hub, spokes] = truth[spokes, hub] = rng.choice([-1.0, 1.0], 9)
    return truth
