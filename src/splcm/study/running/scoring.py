"""From an estimate to its metrics, and from a path to its ROC points."""

import copy
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from splcm import registry
from splcm.data import DataSet, second_moment
from splcm.matrices import Matrix, entry_scale, is_positive_definite
from splcm.metrics.support import fpr, tpr
from splcm.study.asking import columns, parameters
from splcm.study.asking.design import MetricEntry
from splcm.study.reusing.store import FitRow, StoredFit

METRIC_ERROR = "MetricError"
# These are on the correlation scale. Inverting a sparse matrix twice leaves its zeros below both.
_ZERO_IN_INVERSE, _ROUNDING = 1e-10, 1e-13
_CLEARLY_MORE = 1e-8


class Scorer:
    """Applies a study's metrics. `target` is the matrix that the study is about."""

    def __init__(self, metrics: Sequence[MetricEntry], target: str = "covariance") -> None:
        self._target = target
        self._metrics = [
            (
                entry,
                registry.definitions(registry.Metric, entry.origin)[entry.use],
                parameters.arguments(entry.parameters),
            )
            for entry in metrics
        ]

    def row(self, fit: StoredFit, data: DataSet, sparse: bool) -> FitRow:
        """The fit's row in replicates.csv. A metric that raises an exception leaves a warning."""
        truth = self._true_pattern(fit, data)
        pairs = 0 if truth is None else int(np.count_nonzero(np.triu(truth, 1)))
        row = fit.row | {"truth": data.draw, "true_pairs": pairs}
        if fit.with_zeros is None:
            return row
        warnings = [fit.row["warnings"]]
        if sparse and truth is not None:
            warnings.append(rounding_warning(fit.with_zeros))
        scores = self.scores(fit, data, warnings)
        return row | scores | {"warnings": columns.SEPARATOR.join(filter(None, warnings))}

    def scores(self, fit: StoredFit, data: DataSet, errors: list[str] | None = None) -> FitRow:
        """Every metric, or None where it is undefined. Exceptions go to `errors` if it is given."""
        subjects = {of: self._subject(of, fit, data) for of in {m.of for m, _, _ in self._metrics}}
        scores: FitRow = dict.fromkeys(entry.name for entry, _, _ in self._metrics)
        for entry, metric, arguments in self._metrics:
            pair = copy.deepcopy(subjects[entry.of])  # or one metric could change the next one's
            if pair[0] is None or (pair[1] is None and entry.of != "estimate"):
                continue
            sample = {"S": second_moment(data.Y)} if metric.asks_for_sample else {}
            try:
                scores[entry.name] = _number(metric.function(*pair, **sample | arguments))
            except (Exception, SystemExit) as error:  # users' metrics may raise anything
                if errors is None:
                    raise
                cause = " ".join(f"{type(error).__name__}: {error}".replace("|", "/").split())
                errors.append(f"{METRIC_ERROR}: the metric {entry.name} raised {cause[:500]}")
        return scores

    def _subject(self, of: str, fit: StoredFit, data: DataSet) -> tuple[Any, Any]:
        """The two arguments of a metric, as `splcm.metric` describes them. Either may be None."""
        if of in ("covariance", "estimate", "held_out") or data.truth is None:
            return fit.estimate, data.held_out if of == "held_out" else data.truth
        if of == "precision" or (of == "support" and self._target == "precision"):
            precision = _inverse(fit.estimate) if fit.precision is None else fit.precision
            return precision, _inverse(data.truth)
        if of == "support":
            return fit.with_zeros, self._true_pattern(fit, data)
        points = np.array(fit.row["roc"], float)
        is_curve = len(points) and np.isfinite(points).all()
        return points if is_curve else None, self._true_pattern(fit, data)

    def _true_pattern(self, fit: StoredFit, data: DataSet) -> Matrix | None:
        """The true matrix with whose zeros those of the fit are compared."""
        is_of_precision = fit.precision is not None or self._target == "precision"
        return _inverse(data.truth) if is_of_precision else data.truth


def roc_points(
    path: Iterable[Matrix], truth: Matrix, reach: float, is_precision: bool, target: str
) -> list[list[Any]]:
    """[FPR, TPR] along a path, until FPR is past `reach`. A truth with no zeros has no curve.

    `is_precision` says whether the path consists of precision matrices.
    """
    if is_precision or target == "precision":
        truth = inverse_with_zeros(truth)
    if target == "precision" and not is_precision:
        path = map(inverse_with_zeros, filter(is_positive_definite, path))
    points = []
    for step in () if truth.all() else path:
        points.append([rate := fpr(step, truth), tpr(step, truth)])
        if (rate or 0) > reach:
            break
    return points


def _inverse(A: Matrix | None) -> Matrix | None:
    return inverse_with_zeros(A) if A is not None and is_positive_definite(A) else None


def inverse_with_zeros(A: Matrix) -> Matrix:
    """The inverse, with exact zeros in place of the entries that are only rounding error.

    Such entries lie far below all the others. If the entries decay through every size instead, as
    0.6^|j − k| does, then none of the small ones is taken for a zero.
    """
    inverse = np.linalg.inv(A)
    inverse = (inverse + inverse.T) / 2
    sizes = np.abs(inverse) / entry_scale(inverse)
    if not np.histogram(sizes, _ZERO_IN_INVERSE * np.array([1, 1e3, 1e6]))[0].all():
        return np.where(sizes < _ZERO_IN_INVERSE, 0, inverse)
    from scipy.sparse.csgraph import connected_components  # slow to import

    # Rounding can also cancel a small entry exactly. Only unconnected variables have a true zero.
    part = connected_components(A != 0)[1]
    return np.where((inverse == 0) & (part[:, None] == part), np.finfo(float).tiny, inverse)


def rounding_warning(estimate: Matrix) -> str:
    """A warning if some entries look like zeros that went through floating-point arithmetic.

    An estimate whose entries decay through every size gets no warning.
    """
    sizes = np.abs(np.triu(estimate / entry_scale(estimate), 1))
    tiny = np.count_nonzero((sizes > 0) & (sizes < _ROUNDING))
    small = np.count_nonzero((sizes >= _ROUNDING) & (sizes < _CLEARLY_MORE))
    if tiny <= 10 * small:
        return ""
    return (
        f"RoundingWarning: {tiny} pairs are at rounding level but not zero, so TPR and FPR count "
        "them as found; set them to exactly zero"
    )


def _number(value: Any) -> float | None:
    if value is None:
        return None
    array = np.asarray(value)
    if array.size != 1 or array.dtype.kind not in "biuf":
        got = f"an array of shape {array.shape}" if array.ndim else type(value).__name__
        raise TypeError(f"expected one number or None, got {got}")
    number = float(array.item()) if array.dtype.kind == "f" else int(array.item())
    return None if math.isnan(number) else number
