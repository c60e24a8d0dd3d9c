import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh

from splcm.data import Data, Fit
from splcm.matrices import Matrix
from splcm.methods import adaptive_lasso_threshold, banding, cholesky_banding, novelist, tapering
from splcm.methods.ledoit_wolf import ledoit_wolf
from splcm.methods.nonlinear_shrinkage import LEAST_ROWS, nonlinear_shrinkage
from splcm.registry import Tune, method
from splcm.solvers import checks
from splcm.tuning import thresholding
from splcm.tuning.candidates import Candidates, Estimator, fit_at, scored, usual_criterion
from splcm.tuning.criteria import refuse_bic
from splcm.tuning.grids import counts
from splcm.tuning.thresholding import HARD, SCAD, SOFT, Rule, thresholded, universal_levels

Estimators = str | Sequence[str] | Mapping[str, Mapping[str, Any] | None]


@method(
    label="CV-select",
    citation="Boileau, Hejazi, van der Laan and Dudoit (2023). Cross-validated loss-based "
    "covariance matrix estimator selection in high dimensions. Journal of Computational and "
    "Graphical Statistics, doi:10.1080/10618600.2022.2110883.",
    sparse=False,
    tuned_by="cv",
    memory=22,
)
def cv_select(
    data: Data, estimators: Estimators | None = None, tune: Tune = "cv", folds: int = 5
) -> Fit:
    """Whichever of several estimators and tuning values has the least held-out Frobenius loss.

    `estimators` lists their names, or maps each name to its parameters, such as
    {banding: {k: [1, 2, 3]}, sample: {}}. By default all compete, on their default grids: sample,
    ledoit_wolf, nonlinear_shrinkage, hard_threshold, soft_threshold, scad_threshold,
    adaptive_lasso_threshold, novelist, banding, tapering, cholesky_banding and hard_poet. The last
    keeps `factors` principal components, and applies one hard threshold `lam` to what they leave.

    Three of these use the order of the variables, and the result can be indefinite.
    """
    refuse_bic(tune, "cv_select")
    by = usual_criterion(tune, data, folds)
    if estimators is None:
        has_enough_rows = min(sample.n for sample in by.samples) >= LEAST_ROWS
        estimators = [name for name in _OFFERS if has_enough_rows or name != "nonlinear_shrinkage"]
    offers = {name: _offer(data, name, given) for name, given in _parameters(estimators).items()}
    records: list[Any] = [
        {"estimator": name} | record for name in offers for record in scored(by, offers[name])
    ]
    best: Any = by.best(records)
    fit = fit_at(by, offers[best["estimator"]], best, records)
    return replace(fit, tuning={"estimator": best["estimator"]} | fit.tuning, path=None)


def _parameters(estimators: Estimators) -> dict[str, Mapping[str, Any]]:
    """The parameters of each estimator, however the estimators were listed."""
    if isinstance(estimators, str):  # as `splcm fit --set estimators=sample,banding` gives them
        estimators = [name.strip() for name in estimators.split(",")]
    if isinstance(estimators, list | tuple) and all(isinstance(name, str) for name in estimators):
        estimators = dict.fromkeys(estimators)
    if not isinstance(estimators, Mapping) or not estimators:
        raise ValueError(
            f"estimators must be a list of names, or map names to parameters, not {estimators!r}"
        )
    return {name: parameters or {} for name, parameters in estimators.items()}


def _offer(data: Data, name: str, parameters: Mapping[str, Any]) -> Candidates:
    if name not in _OFFERS:
        raise ValueError(f"estimators has no {name!r}; choose from {', '.join(_OFFERS)}")
    _, *known = inspect.signature(_OFFERS[name]).parameters
    if not isinstance(parameters, Mapping) or parameters.keys() - known:
        takes = " and ".join(known) or "no parameter"
        raise ValueError(f"estimators: {name} takes {takes}, not {parameters!r}")
    try:
        return _OFFERS[name](data, **parameters)
    except ValueError as error:
        raise ValueError(f"estimators: {name}: {error}") from error


def _untuned(estimate: Callable[[Data], Matrix]) -> Callable[..., Candidates]:
    return lambda data: Candidates({}, lambda sample: lambda: estimate(sample))


def _universal(rule: Rule) -> Callable[..., Candidates]:
    return lambda data, lam=None: thresholded(rule, universal_levels(data, lam))


def _hard_poet(
    data: Data, lam: ArrayLike | None = None, factors: ArrayLike | None = None
) -> Candidates:
    levels = universal_levels(data, lam)
    numbers = counts(np.arange(1, min(data.p, 5) + 1) if factors is None else factors, "factors")
    most = int(np.clip(numbers[-1], 1, data.p))

    def common_part(sample: Data) -> Callable[[float], Matrix]:
        values, vectors = eigh(sample.S, subset_by_index=[data.p - most, data.p - 1])
        loadings = (vectors * np.sqrt(np.maximum(values, 0))).T[::-1].copy()
        return lambda factors: loadings[:factors].T @ loadings[:factors]

    def estimator(sample: Data) -> Estimator:
        explained_by = common_part(sample)

        def estimate(lam: float, factors: int) -> Matrix:
            common = explained_by(factors)
            return common + HARD.apply(sample.S - common, checks.penalties(lam, data.p))

        return estimate

    def distances(sample: Data, target: Matrix) -> Matrix:
        parts = map(common_part(sample), numbers)
        return np.array(
            [thresholding.distances(HARD, levels, sample.S - part, target - part) for part in parts]
        )

    return Candidates({"lam": levels, "factors": numbers}, estimator, distances)


_OFFERS: dict[str, Callable[..., Candidates]] = {
    "sample": _untuned(lambda sample: sample.S),
    "ledoit_wolf": _untuned(lambda sample: ledoit_wolf(sample).covariance),
    "nonlinear_shrinkage": _untuned(nonlinear_shrinkage),
    "hard_threshold": _universal(HARD),
    "soft_threshold": _universal(SOFT),
    "scad_threshold": _universal(SCAD),
    "adaptive_lasso_threshold": adaptive_lasso_threshold.candidates,
    "novelist": novelist.candidates,
    "banding": banding.candidates,
    "tapering": tapering.candidates,
    "cholesky_banding": cholesky_banding.candidates,
    "hard_poet": _hard_poet,
}
