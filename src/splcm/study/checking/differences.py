"""Whether a stored row agrees with the same fit when it is repeated."""

import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from splcm.study.asking import columns
from splcm.study.asking.design import MetricEntry, Place, Study
from splcm.study.checking.repeater import repeatable_tuning
from splcm.study.reusing.store import FitRow
from splcm.text import csv_cell

# Numbers may differ by these shares. docs/checking.md gives the reasons.
SAME_MACHINE, OTHER_MACHINE = 1e-9, 2e-3
_STANDARD_ERRORS, _ONE_CHAOTIC_FIT = 3, 0.25
_OF_THE_DATA = ("truth", "true_pairs", "test_rows")


@dataclass(frozen=True)
class Comparison:
    """Compares rows as they are stored, in text, with rows as the repeater gives them.

    Each method returns the first difference in words, or "" if there is none. Earlier formats have
    fewer columns, cut their ROC paths short, and may count `true_pairs` in the other matrix.
    """

    study: Study
    is_same_machine: bool
    is_current_format: bool

    def of_outcome(self, then: FitRow, now: FitRow) -> str:
        """A difference in the data set, or in whether the fit gave an estimate."""
        is_scored = [row["status"] in columns.SCORED for row in (then, now)]
        is_exact = self.is_same_machine and all(is_scored)
        if is_scored[0] != is_scored[1] or (is_exact and then["status"] != now["status"]):
            return (
                f"the status was {then['status']} and is {now['status']} {now['message']}".strip()
            )
        for name in _OF_THE_DATA if self.is_current_format else ("truth",):
            if then[name] != str(now[name]):
                return _change(name, then[name], now[name])
        return ""

    def of_numbers(self, place: Place, then: FitRow, now: FitRow) -> str:
        """A difference in the scores, the tuning values or the path."""
        if then["status"] not in columns.SCORED:
            now = {"tuning": "{}", "roc": []}  # whatever the repeat gave, the row must be empty
        return next(filter(None, self._changes(place, then, now)), "")

    def _changes(self, place: Place, then: FitRow, now: FitRow) -> Iterator[str]:
        # Rounding can add or drop a pair, which moves a rate in a step.
        step = 0 if self.is_same_machine else max(1 / place.setting.p, OTHER_MACHINE)
        for metric in self.study.metrics:
            # An area under a path that was cut is not the area under the whole of it.
            if metric.name in then and (self.is_current_format or metric.of != "roc"):
                stored, value = then[metric.name], now.get(metric.name)
                yield self._of_number(metric.name, stored, value, step * metric.rate)
        yield self._of_tuning("", then["tuning"], now["tuning"])
        for name in ("rates_of", "at_edge") if self.is_same_machine else ("rates_of",):
            if then.get(name, text := csv_cell(now.get(name, ""))) != text:
                yield _change(name, then[name], text)

        stored, path = then["roc"], now["roc"]
        if self.is_current_format and abs(len(stored) - len(path)) > (not self.is_same_machine):
            yield _change("the number of ROC points", len(stored), len(path))
        for index, (point, rates) in enumerate(zip(stored, path, strict=False)):
            where = f" of ROC point {index}"
            yield self._of_number(f"step{where}", point["step"], index)
            for name, rate in zip(("fpr", "tpr"), rates, strict=True):
                yield self._of_number(name + where, point[name], rate, step)
            if "tuning" in point:
                yield self._of_tuning(where, point["tuning"], now["roc tuning"][index])

    def _of_tuning(self, where: str, then: str, now: str) -> str:
        try:
            stored, values = repeatable_tuning(then), repeatable_tuning(now)
        except (ValueError, TypeError):
            return _change(f"tuning{where}", then, now)
        changes = (
            self._of_number(f"tuning.{name}{where}", stored.get(name), values.get(name))
            for name in stored | values
        )
        return next(filter(None, changes), "")

    def _of_number(self, name: str, then: Any, now: Any, step: float = 0) -> str:
        share = SAME_MACHINE if self.is_same_machine else OTHER_MACHINE
        return "" if is_close(then, now, share, step) else _change(name, then, now)

    def of_means(self, then: Sequence[FitRow], now: Sequence[FitRow]) -> str:
        """A difference in the means of one cell, whose single fits cannot be repeated here."""
        for metric in self.study.metrics:
            stored, values = _defined(metric, then), _defined(metric, now)
            if metric.name not in then[0] or (metric.of == "roc" and not self.is_current_format):
                continue
            if abs(len(stored) - len(values)) > max(1, len(then) / 2):
                return _change(f"the number of values of {metric.name}", len(stored), len(values))
            if not (stored and values):
                continue
            before, after, count = statistics.fmean(stored), statistics.fmean(values), len(values)
            # The stored values have no say in the margin, or scattering them would widen it.
            error = statistics.stdev(values) / math.sqrt(count) if count > 1 else 0
            one_fit = _ONE_CHAOTIC_FIT * (1 if metric.rate else abs(after)) / count
            if abs(before - after) > max(_STANDARD_ERRORS * error, one_fit):
                return _change(f"the cell's mean of {metric.name}", f"{before:.4g}", f"{after:.4g}")
        return ""


def is_close(first: Any, second: Any, share: float, step: float = 0) -> bool:
    """Whether two values are equal, or are numbers that differ by at most this share or step."""
    first, second = _value(first), _value(second)
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=share, abs_tol=max(step, 1e-12))
    return first == second


def _value(cell: Any) -> float | str | None:
    """A number, or else text. An empty cell and NaN are both None."""
    try:
        return None if cell in ("", None) or math.isnan(float(cell)) else float(cell)
    except (ValueError, TypeError):
        return str(cell)


def _defined(metric: MetricEntry, rows: Sequence[FitRow]) -> list[float]:
    values = (_value(row.get(metric.name)) for row in rows)
    return [value for value in values if isinstance(value, float) and math.isfinite(value)]


def _change(name: str, then: Any, now: Any) -> str:
    before, after = ("undefined" if _value(each) is None else each for each in (then, now))
    return f"{name} was {before} and is {after}"
