"""Common factors plus SpLCM on what they leave, tuned by held-out likelihood.

A candidate has a number of factors, a penalty λ and a ridge. The estimate is the mean of the
candidates that the held-out rows cannot tell apart. docs/mathematics.md defines it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from splcm.data import Data
from splcm.matrices import Matrix, Vector, standardize
from splcm.methods._row_weights import (
    Moments,
    RowFit,
    expected_moments,
    observed_moments,
    weigh_rows,
)
from splcm.registry import Tune, method
from splcm.solvers.latent import Rows, factor_analysis, principal_axes
from splcm.solvers.linalg import deviance, eigenvalue, inverse, is_definite, off_diagonal
from splcm.solvers.sparse import dense
from splcm.solvers.sparse_lcm import LinearCovarianceModel
from splcm.tuning.criteria import criterion
from splcm.tuning.grids import PairPenalties, as_grid, descending
from splcm.tuning.precision import clime_precisions
from splcm.tuning.search import report
from splcm.tuning.splits import Folds, Indices, fold_rows, is_centred

_FACTORS = (0, 1, 2, 3, 4, 5, 6, 8, 10, 13, 17, 22, 30)
_LAMS = (1, 0.6, 0.4, 0.27, 0.18, 0.12, 0.08, 0.05, 0.03, 0.015, 0.006, 0)
_SHRINKAGES = (0.001, 0.003, 0.01, 0.03, 0.07, 0.15, 0.3, 0.6, 1.2, 2.4, 5)
_EM_ROUNDS = 8
_SOLVER_TOL = 1e-3  # far below the sampling error of a correlation
_PILOT_RIDGE = 0.02
_LEAST_BACKING = 0.25  # of a pair, as a share of the candidates' weight
_RESAMPLES = 400
# Row weights more uneven than the usual bootstrap's let more candidates win, and the broader mean
# predicts better on real tables.
_CONCENTRATION = 0.1
_LEAST_SHARE = 0.1  # of the largest share; rarer winners would only add pairs and time


class Candidate(NamedTuple):
    factors: int
    lam: float
    shrinkage: float


class Fold(NamedTuple):
    train: Data
    test: Rows


class Grids(NamedTuple):
    factors: list[int]
    lams: list[float]
    shrinkages: list[float]


Losses = dict[Candidate, Vector]  # the deviance of each held-out row


@dataclass(frozen=True)
class FactorFit(RowFit):
    """An estimate LLᵀ + Ψ. The parts are kept as correlations, so they follow any rescaling."""

    unit_loadings: Matrix = field(kw_only=True)
    unit_sparse_part: Matrix = field(kw_only=True)

    @property
    def loadings(self) -> Matrix:
        return self.unit_loadings * np.sqrt(np.diag(self.covariance))[:, None]

    @property
    def sparse_part(self) -> Matrix:
        return self.unit_sparse_part * standardize(self.covariance)[1]


@method(
    label="SpLCM-CV",
    citation="This project's own estimator; see docs/your-data.md.",
    tuned_by="cv",
    handles=["heavy_tails", "ordered_rows", "gaps"],
    memory=65,
)
def splcm_cv(
    data: Data,
    factors: ArrayLike | None = None,
    lam: ArrayLike | None = None,
    shrinkage: ArrayLike | None = None,
    folds: Folds = 5,
    shuffle: bool = True,
    robust: bool = False,
    tune: Tune = "cv",
) -> FactorFit:
    """A few common factors plus SpLCM on what they leave, tuned by held-out likelihood.

    `lam` is a share of the least penalty that leaves no pair, and `shrinkage` the size of a ridge.
    `folds` is their number, or pairs of training and held-out rows; without `shuffle` a fold's rows
    are consecutive. `robust` weights the rows as under a multivariate t. NaN in the rows marks a
    cell that is missing at random.
    """
    grids = make_grids(data.p, factors, lam, shrinkage)
    if tune in ("bic", "truth"):
        raise ValueError(
            f"tune cannot be {tune!r}: splcm_cv averages the candidates that held-out rows cannot "
            "tell apart, so it needs 'cv' or 'validation'"
        )
    criterion(tune, data)  # checks the name, and that validation rows exist
    # Judged on weighted rows, a fit would pay nothing for missing how the large rows vary.
    weighted = weigh_rows(data) if robust else None
    judged, mean = (weighted.trimmed, weighted.mean) if weighted else (data.Y, 0.0)
    if tune == "validation" and data.validation is not None:
        splits = [(np.arange(data.n), data.validation - mean)]
    else:
        splits = [(train, judged[test]) for train, test in fold_rows(data, folds, shuffle)]
    if weighted is None:
        return _fit(data, splits, grids)
    return FactorFit(**weighted.describe(_fit(weighted.data, splits, grids)))


def _fit(data: Data, splits: list[tuple[Indices, Matrix]], grids: Grids) -> FactorFit:
    """A split has the indices of its training rows, and its held-out rows themselves."""
    Y, centre = data.Y, is_centred(data.Y)
    # A rare indicator can be constant on a fold's training rows, and would swamp every other loss.
    least = np.nanmean(Y**2, axis=0) / 4
    parts = []
    for train, test in splits:
        mean, S, _ = observed_moments(Y[train], centre, least)
        parts.append(Fold(replace(data, S=S, n=len(train), rows=None), Rows(test - mean)))
    losses, shares, count = cross_validate(parts, grids, data.rng)

    def estimate(moments: Moments) -> FactorFit:
        loadings, sparse = average(replace(data, S=moments.S, rows=None), shares, count)
        covariance = standardize(loadings @ loadings.T + sparse)[0] * standardize(moments.S)[1]
        shift = moments.mean / np.sqrt(np.diag(moments.S))
        return FactorFit(covariance, shift=shift, unit_loadings=loadings, unit_sparse_part=sparse)

    moments = observed_moments(Y, centre, least)
    moments = expected_moments(
        Y, moments, lambda each: estimate(each).covariance, centre, least, _EM_ROUNDS
    )
    records = [
        candidate._asdict() | {"cv_loss": float(loss.mean()), "share": shares.get(candidate, 0.0)}
        for candidate, loss in losses.items()
    ]
    tuning = _best(losses)._asdict() | {"factors": count}
    return replace(estimate(moments), tuning=tuning, search=records)


def cross_validate(
    folds: list[Fold], grids: Grids, rng: np.random.Generator
) -> tuple[Losses, dict[Candidate, float], int]:
    """The losses of the candidates, their weights in the estimate, and its number of factors."""
    losses = _search(folds, grids)
    shares = _shares(losses, rng)
    return losses, shares, _factor_count(shares)


def _shares(losses: Losses, rng: np.random.Generator) -> dict[Candidate, float]:
    """The weights of the candidates in the estimate.

    Candidates with factors count only if the best candidate has some. Candidates with less than a
    third of its λ do not count, because they would fill in its zeros.
    """
    leader = _best(losses)
    rivals = [
        candidate
        for candidate in losses
        if (leader.factors or not candidate.factors) and candidate.lam >= leader.lam / 3
    ]
    shares = winning_shares(np.array([losses[candidate] for candidate in rivals]), rng)
    return {each: float(share) for each, share in zip(rivals, shares, strict=True) if share}


def winning_shares(losses: Matrix, rng: np.random.Generator) -> Vector:
    """How often each candidate has the least loss in a Bayesian bootstrap of the held-out rows.

    `losses` has a row for each candidate and a column for each held-out row.
    """
    resampled = losses @ rng.standard_gamma(_CONCENTRATION, (losses.shape[1], _RESAMPLES))
    wins = np.bincount(resampled.argmin(axis=0), minlength=len(losses))
    wins[wins < _LEAST_SHARE * wins.max()] = 0
    return wins / wins.sum()


def _is_clearly_worse(losses: Vector, others: Vector) -> bool:
    """Whether the rows' mean loss exceeds the other by two standard errors of the difference."""
    differences = losses - others
    return bool(differences.mean() > 2 * differences.std() / np.sqrt(len(differences)))


def _factor_count(shares: dict[Candidate, float]) -> int:
    """The least number of factors that candidates with three quarters of the weight stay within."""
    counts, weights = [candidate.factors for candidate in shares], list(shares.values())
    return int(np.quantile(counts, 0.75, weights=weights, method="inverted_cdf"))


def make_grids(
    p: int,
    factors: ArrayLike | None = None,
    lam: ArrayLike | None = None,
    shrinkage: ArrayLike | None = None,
) -> Grids:
    """The checked grids, in the order of the search. None stands for the default."""
    default = [count for count in _FACTORS if count <= p / 2]
    counts = sorted(set(as_grid(default if factors is None else factors, "factors")))
    if not all(count == int(count) and 0 <= count < p for count in counts):
        raise ValueError(f"factors must be whole numbers from 0 to {p - 1}, not {factors!r}")
    shrinkages = descending(_SHRINKAGES if shrinkage is None else shrinkage, "shrinkage")[::-1]
    if shrinkages[0] == 0:
        raise ValueError("shrinkage must be positive, which keeps the estimate definite")
    lams = descending(_LAMS if lam is None else lam, "lam")
    return Grids([int(count) for count in counts], lams, shrinkages)


def _search(folds: list[Fold], grids: Grids) -> Losses:
    """The deviance of each held-out row under each candidate that was worth trying.

    Factors are added until two numbers in a row do clearly worse than the best so far, or three
    do no better.
    """
    losses: Losses = {}
    setbacks = stalls = 0
    for count in grids.factors:
        latest = _follow_path(folds, count, grids.lams, grids.shrinkages)
        losses |= latest
        leader = _best(losses)
        is_setback = _is_clearly_worse(latest[_best(latest)], losses[leader])
        setbacks = setbacks + 1 if is_setback else 0
        stalls = 0 if leader in latest else stalls + 1
        if setbacks == 2 or stalls == 3:
            break
    return losses


def _best(losses: Losses) -> Candidate:
    """The first candidate with the least mean loss."""
    return min(losses, key=lambda candidate: losses[candidate].sum())


def _follow_path(
    folds: list[Fold], count: int, lams: list[float], shrinkages: list[float]
) -> Losses:
    """Lower λ until the loss has turned upward, and walk downhill in the shrinkage at each.

    The last λ is always tried: by default it is zero, which needs no solver.
    """
    paths = [FactorPath(fold.train, count) for fold in folds]
    losses: Losses = {}

    def loss(lam: float, place: int) -> float:
        if not 0 <= place < len(shrinkages):
            return np.inf
        candidate = Candidate(count, lam, shrinkages[place])
        if candidate not in losses:
            estimates = (path.covariance(lam, candidate.shrinkage) for path in paths)
            scores = [fold.test.deviances(x) for fold, x in zip(folds, estimates, strict=True)]
            losses[candidate] = np.concatenate(scores)
            report(candidate._asdict() | {"cv_loss": float(losses[candidate].mean())})
        return float(losses[candidate].mean())

    place, rises, previous = len(shrinkages) // 2, 0, np.inf
    for lam in lams:
        if rises >= 2 and lam != lams[-1]:
            continue
        for step in (-1, 1):
            while loss(lam, place + step) < loss(lam, place):
                place += step
        rises = rises + 1 if loss(lam, place) > previous else 0
        previous = loss(lam, place)
    return losses


class FactorPath:
    """The candidates for one S and one number of factors. Ask for λ from large to small."""

    def __init__(self, data: Data, factors: int) -> None:
        R, self._products = standardize(data.S)
        loadings, residual = factor_analysis(R, factors)
        self._common = loadings @ loadings.T
        E, self._residual_products = standardize(residual)

        rho = _rho(data.n, data.p)
        residuals = Data(E, data.n, data.rng, n_jobs=data.n_jobs)
        omega = clime_precisions(residuals, rho).solver(residuals)(rho, True)
        assert omega is not None  # only a default grid can end early
        self._model = LinearCovarianceModel(E, omega, None)
        # As in the adaptive lasso, a strong pair is penalised less.
        self._penalties = PairPenalties(1 / np.sqrt(np.abs(E) + 1 / np.sqrt(data.n)), data.p)
        self._top = self._penalties.top(self._model.gradient)

        # A variable that the others nearly determine gets little ridge, which keeps that relation.
        unexplained = 1 / np.diag(inverse(E + _PILOT_RIDGE * np.eye(data.p)))
        self._ridge = unexplained / unexplained.mean() * np.diag(residual)
        self._solved: tuple[float, Matrix] | None = None

    def covariance(self, lam: float, shrinkage: float) -> Matrix:
        """The estimate, which has the diagonal of S."""
        return standardize(self._total(lam, shrinkage))[0] * self._products

    def parts(self, lam: float, shrinkage: float) -> tuple[Matrix, Matrix]:
        """The common and the sparse part of the estimate, on the correlation scale."""
        total = self._total(lam, shrinkage)
        products = standardize(total)[1]
        return self._common / products, (total - self._common) / products

    def _total(self, lam: float, shrinkage: float) -> Matrix:
        if self._solved is None or self._solved[0] != lam:
            self._solved = lam, self._common + self._sparse_part(lam)
        return self._solved[1] + np.diag(shrinkage * self._ridge)

    def _sparse_part(self, lam: float) -> Matrix:
        """SpLCM without a floor, with as much of the ridge as makes it semidefinite."""
        psi = dense(self._model.solve(self._penalties(lam * self._top), _SOLVER_TOL))
        psi *= self._residual_products
        if not is_definite(psi):
            lowest = eigenvalue(psi / np.sqrt(np.outer(self._ridge, self._ridge)), 0)
            psi -= np.diag(min(lowest, 0) * self._ridge)
        return psi


def _rho(n: int, p: int) -> float:
    """A small ρ gives better weights, but CLIME's cost soars with many variables or few rows."""
    if p < min(n, 100):
        return max(0.1 * p / min(n, 100), 0.04)
    return float(np.clip(0.1 * np.sqrt(p / min(n, 200)), 0.1, 0.25))


def average(data: Data, shares: Mapping[Candidate, float], factors: int) -> tuple[Matrix, Matrix]:
    """The loadings and the sparse part of a weighted mean of candidates, as correlations.

    The mean of common parts of several ranks has a few small directions beyond `factors`. They go
    to the sparse part's non-zero entries, or to its diagonal if that would leave it indefinite.
    """
    common, sparse, backing = np.zeros((3, data.p, data.p))
    for count in {candidate.factors for candidate in shares}:
        path = FactorPath(data, count)
        for candidate in sorted((each for each in shares if each.factors == count), reverse=True):
            parts = path.parts(candidate.lam, candidate.shrinkage)
            common += shares[candidate] * parts[0]
            sparse += shares[candidate] * parts[1]
            backing += shares[candidate] * (parts[1] != 0)
    loadings = principal_axes(common, factors)
    rest = off_diagonal(common - loadings @ loadings.T)
    np.fill_diagonal(sparse, 1 - np.sum(loadings**2, axis=1))
    with_rest = sparse + np.where(sparse != 0, rest, 0)
    if is_definite(with_rest):
        sparse = with_rest
    return loadings, _pruned(sparse, backing, loadings @ loadings.T, data.n)


def _pruned(sparse: Matrix, backing: Matrix, common: Matrix, n: int) -> Matrix:
    """The sparse part without the pairs that few candidates have, which fill in its zeros.

    Those pairs stay if a row's expected deviance would rise by more than p/2n, which is half the
    price of estimating p parameters. That happens where variables are nearly collinear.
    """
    pruned = np.where(backing > _LEAST_BACKING, sparse, 0)
    whole = common + sparse
    cost = deviance(common + pruned, whole) - deviance(whole, whole)
    is_harmless = cost <= len(sparse) / (2 * n) and is_definite(pruned)
    return pruned if is_harmless else sparse
