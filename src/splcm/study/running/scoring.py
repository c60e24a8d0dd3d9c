"""From an estimate to its metrics."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from splcm import registry
from splcm.data import DataSet, second_moment
from splcm.matrices import Matrix, entry_scale, is_positive_definite
from splcm.study.asking import columns, parameters
from splcm.study.asking.design import MetricEntry, Study
from splcm.study.reusing.store import FitRow, StoredFit
from splcm.study.running.roc import inverse_with_zeros
from splcm.study.running.worker import START, Failure, Worker, one_line

METRIC_ERROR = "MetricError"
# These are on the correlation scale. Inverting a sparse matrix twice leaves its zeros below both.
_ROUNDING, _CLEARLY_MORE = 1e-13, 1e-8

_scorers: dict[str, "Scorer"] = {}  # those that this worker has loaded


class GuardedScorer:
    """Scores fits in a worker, where a metric that crashes or hangs costs only its own value."""

    def __init__(self, study: Study, worker: Worker) -> None:
        self._study, self._worker = study, worker
        self._built_in = [metric for metric in study.metrics if not metric.is_users]

    def row(self, fit: StoredFit, data: DataSet, sparse: bool) -> tuple[FitRow, list[Failure]]:
        """The fit's row in replicates.csv, and the failures of its metrics."""
        fit, failures = replace(fit, search=[]), []
        row = self._ask(Scorer.row, self._built_in, fit, data, sparse)
        errors: list[str] = []
        for metric in self._study.metrics:
            if metric.is_users and fit.with_zeros is not None:
                try:
                    row |= self._ask(Scorer.scores, [metric], fit, data)
                except Failure as failure:
                    row[metric.name] = None
                    failures.append(failure)
                    errors.append(_error_text(metric, failure))
        if errors:
            row["warnings"] = columns.SEPARATOR.join(filter(None, [row["warnings"], *errors]))
        return row, failures

    def _ask(
        self, method: Callable[..., FitRow], metrics: list[MetricEntry], *given: Any
    ) -> FitRow:
        # A short limit is meant for users' code, and the built-in metrics cannot hang.
        timeout = self._study.timeout if any(metric.is_users for metric in metrics) else None
        self._worker.call(_load, metrics, self._study.target, timeout=timeout and timeout + START)
        return self._worker.call(_apply, method, metrics, *given, timeout=timeout)


def _load(metrics: list[MetricEntry], target: str) -> None:
    if repr(metrics) not in _scorers:
        _scorers[repr(metrics)] = Scorer(metrics, target)


def _apply(method: Callable[..., FitRow], metrics: list[MetricEntry], *given: Any) -> FitRow:
    return method(_scorers[repr(metrics)], *given)


def _error_text(metric: MetricEntry, cause: object) -> str:
    return f"{METRIC_ERROR}: the metric {metric.name} failed with {one_line(cause)}"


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
        test_rows = 0 if data.held_out is None else len(data.held_out)
        row = fit.row | {"truth": data.draw, "true_pairs": pairs, "test_rows": test_rows}
        if fit.with_zeros is None:
            return row
        row["rates_of"] = "precision" if self._is_of_precision(fit) else "covariance"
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
                errors.append(_error_text(entry, f"{type(error).__name__}: {error}"))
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
        return _inverse(data.truth) if self._is_of_precision(fit) else data.truth

    def _is_of_precision(self, fit: StoredFit) -> bool:
        return fit.precision is not None or self._target == "precision"


def _inverse(A: Matrix | None) -> Matrix | None:
    return inverse_with_zeros(A) if A is not None and is_positive_definite(A) else None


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
