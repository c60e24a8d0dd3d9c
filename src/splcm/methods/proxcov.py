from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from splcm.data import Data, Fit
from splcm.matrices import Matrix
from splcm.methods import REAL_RIDGE
from splcm.registry import Tune, method
from splcm.solvers import checks
from splcm.solvers.covariance_lasso import on_support
from splcm.solvers.linalg import RIDGE, with_full_rank
from splcm.solvers.proximal_distance import RHO, proximal_distance
from splcm.tuning.criteria import Loss, criterion
from splcm.tuning.grids import PairPenalties, counts, refined_path
from splcm.tuning.search import Solve, search
from splcm.tuning.splits import k_folds, split

_SEARCH_TOL = 1e-3


@method(
    label="ProxCov",
    citation="Xu and Lange (2022). A proximal distance algorithm for likelihood-based sparse "
    "covariance estimation. Biometrika 109, 1047–1066.",
    tuned_by="cv",
    real_data={"density": 1.0, "ridge": REAL_RIDGE, "refit": True},
    matrices={"penalty_factor": "unitless"},
    handles=["ordered_rows"],
    memory=22,
)
def proxcov(
    data: Data,
    k: ArrayLike | None = None,
    density: float = 0.2,
    start: float = RHO,
    loss: Loss = "likelihood",
    ridge: float = RIDGE,
    refit: bool = False,
    penalty_factor: ArrayLike | None = None,
    density_step: float | None = None,
    shuffle: bool = True,
    indefinite: bool = False,
    tune: Tune = "cv",
) -> Fit:
    """The likelihood with at most k pairs, where five-fold cross-validation chooses k.

    The default grid of k reaches the share `density` of all pairs: in equal ratios, or from zero
    in equal shares of `density_step`. Without `shuffle`, the folds are consecutive rows.

    `start` is the first weight of the distance penalty, and a singular S gets `ridge`·I added;
    their defaults are those of the authors' script. The growing weight freezes the fit short of a
    stationary point, far short if p ≥ n or correlation is strong; `refit` goes on to maximise the
    likelihood on the pairs found.

    `indefinite` is unsound, and is there to study the published results: it leaves an indefinite
    fit unrepaired, and scores it as if it had a likelihood.
    """
    factor = PairPenalties(penalty_factor, data.p).factor
    start = checks.number(start, "start", positive=True)
    ridge = checks.number(ridge, "ridge", positive=True)
    density = checks.number(density, "density", positive=True)
    if checks.flag(indefinite, "indefinite") and (loss != "likelihood" or refit):
        raise ValueError("indefinite needs loss='likelihood' and refit=False")
    grid = _grid(data.p, k, density, density_step)

    def solve(S: Matrix, value: float, final: bool = False) -> Matrix:
        S = with_full_rank(S, data.n, ridge)
        tol = 0 if final else _SEARCH_TOL
        rough = data.p >= data.n
        sigma = proximal_distance(S, round(value), factor, start, tol, not indefinite, rough)
        if not refit:
            return sigma
        return on_support(S, sigma != 0, None if final else _SEARCH_TOL)

    def path() -> Iterator[Matrix]:
        denser = [count for count in _pair_counts(data.p, 1.0) if count > grid[-1]]
        yield from refined_path(lambda value: solve(data.S, value), grid + denser, "k")

    def solver(sample: Data) -> Solve:
        return partial(solve, sample.S)

    # Where p ≥ n the fits are slow, and rounding alone moves their losses by several percent.
    is_hasty = data.p >= data.n and density_step is not None and not indefinite
    by = criterion(
        tune,
        data,
        splits=split(data, k_folds(data, 5, checks.flag(shuffle, "shuffle"))),
        loss=None if tune == "truth" else _formal_deviance if indefinite else loss,
        exhaustive=indefinite,  # that loss is erratic, so no run of rises may end its search
        patience=2 if is_hasty else 3,
        margin=0.1 if is_hasty else np.inf,
        # Equal steps soon reach fits that are nearly singular, whose huge losses rise and fall.
        hopeless=data.p if density_step is not None and loss == "likelihood" else np.inf,
    )
    fit = search(by, solver, grid, "k")
    return replace(fit, path=path()) if k is None else fit


def _grid(p: int, k: ArrayLike | None, density: float, step: float | None) -> list[float]:
    """The numbers of pairs to choose from, in rising order."""
    if k is None:
        k = _pair_counts(p, density) if step is None else _equal_steps(p, density, step)
    return counts(k, "k")


def _equal_steps(p: int, density: float, density_step: float) -> list[int]:
    """From zero to the given share of all pairs, by at least one pair a step."""
    if checks.number(density_step, "density_step", positive=True) > density:
        raise ValueError(f"density_step={density_step:g} must not exceed density={density:g}")
    pairs = p * (p - 1) // 2
    step, most = max(density_step * pairs, 1), round(min(density, 1) * pairs)
    return [round(k) for k in np.arange(0, most + 0.5, step)]


def _pair_counts(p: int, density: float) -> list[int]:
    """A geometric grid from p/5 pairs up to the given share of all pairs, and at least p."""
    pairs = p * (p - 1) // 2
    most = min(max(density * pairs, p), pairs)
    if most == 0:
        return [0]
    points = round(np.log(most / (p / 5)) / np.log(1.5)) + 2
    return sorted({round(k) for k in np.geomspace(p / 5, most, points)})


def _formal_deviance(sigma: Matrix, S: Matrix) -> float:
    """log det Σ + tr(Σ⁻¹S) wherever det Σ > 0. An indefinite Σ can make it hugely negative."""
    sign, log_det = np.linalg.slogdet(sigma)
    return float(log_det + np.trace(np.linalg.solve(sigma, S))) if sign > 0 else np.inf
