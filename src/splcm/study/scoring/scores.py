"""Applying a study's metrics to one estimate."""

import copy
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from splcm import registry
from splcm.matrices import Matrix, is_positive_definite
from splcm.study.design import MetricEntry
from splcm.study.reading import parameters
from splcm.study.scoring.support import rounding_warning, true_pattern
from splcm.study.storing.blocks import StoredFit
from splcm.study.storing.columns import SEPARATOR
from splcm.study.storing.datasets import DataSet


class Scorer:
    def __init__(self, metrics: Sequence[MetricEntry]) -> None:
        self._metrics = [
            (
                metric,
                registry.definitions(registry.Metric, metric.origin)[metric.use].function,
                parameters.arguments(metric.parameters),
            )
            for metric in metrics
        ]

    def row(self, stored_fit: StoredFit, data: DataSet, sparse: bool) -> dict[str, Any]:
        """The fit's columns, with those of its data set and its metrics."""
        pairs = 0 if data.truth is None else int(np.count_nonzero(np.triu(data.truth, 1)))
        row: dict[str, Any] = stored_fit.row | {"truth": data.draw, "true_pairs": pairs}
        if stored_fit.estimate is None:
            return row
        if sparse and data.truth is not None:
            warning = rounding_warning(_with_zeros(stored_fit))
            row["warnings"] = SEPARATOR.join(filter(None, [row["warnings"], warning]))
        return row | self.scores(stored_fit, data)

    def scores(self, stored_fit: StoredFit, data: DataSet) -> dict[str, float | None]:
        """Every metric. An undefined one is None."""
        subjects = {
            of: _subject(of, stored_fit, data) for of in {m.of for m, _, _ in self._metrics}
        }
        scores = {}
        for metric, function, arguments in self._metrics:
            pair = copy.deepcopy(subjects[metric.of])  # one metric must not reach the next
            try:
                scores[metric.name] = _number(function(*pair, **arguments)) if pair else None
            except Exception as error:  # users' metrics may raise anything
                kind = type(error).__name__
                raise ValueError(f"the metric {metric.name} raised {kind}: {error}") from error
        return scores


def _with_zeros(stored_fit: StoredFit) -> Any:
    return stored_fit.estimate if stored_fit.precision is None else stored_fit.precision


def _subject(of: str, stored_fit: StoredFit, data: DataSet) -> tuple[Any, Any] | None:
    """The two arguments of a metric, as `splcm.metric` describes them, if they exist."""
    estimate: Matrix = stored_fit.estimate  # type: ignore[assignment]
    if of == "estimate":
        return estimate, data.truth
    if of == "held_out":
        return None if data.held_out is None else (estimate, data.held_out)
    if data.truth is None:
        return None
    if of == "covariance":
        return estimate, data.truth
    if of == "precision":
        if stored_fit.precision is not None:
            return stored_fit.precision, true_pattern(data.truth, in_precision=True)
        if is_positive_definite(estimate):
            return np.linalg.inv(estimate), true_pattern(data.truth, in_precision=True)
        return None
    pattern = true_pattern(data.truth, in_precision=stored_fit.precision is not None)
    if of == "support":
        return _with_zeros(stored_fit), pattern
    points = np.array(stored_fit.row["roc"], float)
    return (points, pattern) if len(points) and np.isfinite(points).all() else None


def _number(value: Any) -> float | None:
    if value is None:
        return None
    array = np.asarray(value)
    if array.size != 1 or array.dtype.kind not in "biuf":
        got = f"an array of shape {array.shape}" if array.ndim else type(value).__name__
        raise TypeError(f"expected one number or None, got {got}")
    number = float(array.item()) if array.dtype.kind == "f" else int(array.item())
    return None if math.isnan(number) else number
