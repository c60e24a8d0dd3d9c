"""All the statistics of one study, from which its tables and figures are made."""

import json
import zlib
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import pandas as pd

from splcm.analysis import statistics, verdicts
from splcm.analysis.agreement import agreement, agreement_on_same_data, claims
from splcm.analysis.published import REPLICATES, counterparts
from splcm.analysis.statistics import CELL, Scenario, summarise
from splcm.study.asking import columns
from splcm.study.asking.design import AnyEntry, Entry, MetricEntry, ModelEntry, Setting, Study
from splcm.study.reusing.results import StudyResults
from splcm.text import printable, with_math, without_folders


class Findings:
    """A study's statistics as data frames, each of which is computed when it is first read.

    Every point of a sweep counts as a model or a method of its own. So `study` and the frames name
    it by its id, and its label shows its values. `exported` turns ids back into names and values.
    `all_methods` has the ids of the whole study's methods, even if `only` has chosen some.
    """

    def __init__(self, results: StudyResults, all_methods: Sequence[str] = ()) -> None:
        self.results, study = results, results.study
        self.all_methods = all_methods or [method.id for method in study.methods]
        self.published = counterparts(study)
        self.study = replace(
            study,
            models=_by_id(study.models),
            methods=_by_id(study.methods),
            metrics=_by_id(study.metrics),
        )
        fits, self.roc = _with_ids(results.replicates, study), _with_ids(results.roc, study)
        self.replicates = fits.assign(overlap=statistics.overlap(fits["n"], fits["test_rows"]))
        self.metrics = {metric.name: metric for metric in self.study.metrics}
        self.method_labels = {method.name: method.label for method in self.study.methods}
        self.model_labels = {model.name: model.label for model in self.study.models}

    def only(
        self, methods: Sequence[str] = (), models: Sequence[str] = (), metrics: Sequence[str] = ()
    ) -> Self:
        """The findings among the entries with these names, in this order. No names keep all.

        `metrics` may name `seconds` and `tuning.NAME`. The first becomes the main metric.
        """
        study = self.results.study
        study = replace(
            study, methods=_chosen(study.methods, methods), models=_chosen(study.models, models)
        )

        def narrowed(frame: pd.DataFrame) -> pd.DataFrame:
            kept = frame["method"].isin({method.name for method in study.methods})
            return frame[kept & frame["model"].isin({model.name for model in study.models})]

        fits, roc = narrowed(self.results.replicates), narrowed(self.results.roc)
        if metrics:
            fits = fits.assign(**{x: _values(fits, x) for x in metrics if x not in self.metrics})
            entries = tuple(self.metrics.get(name) or _as_metric(name) for name in metrics)
            study = replace(study, metrics=entries, main_metric=metrics[0])
        return type(self)(
            replace(self.results, study=study, replicates=fits, roc=roc), self.all_methods
        )

    @property
    def partial(self) -> str:
        """A sentence that says how many fits are finished, or nothing if all are."""
        done, planned = len(self.replicates), self.study.fit_count()
        return f"Partial: {done:,} of {planned:,} fits are finished." if done < planned else ""

    def main_metric(self, model: ModelEntry) -> MetricEntry:
        """The study's `main_metric`, or the usual one if that does not apply to this model."""
        names = self.study.main_metric, "held_out" if model.data else "off_diagonal"
        metrics = [self.metrics[name] for name in names if name in self.metrics]
        return next((metric for metric in metrics if metric.applies_to(model)), metrics[0])

    @property
    def main_metrics(self) -> list[MetricEntry]:
        """There are two if a study judges real data by one metric and simulations by another."""
        names = dict.fromkeys(self.main_metric(model).name for model in self.study.models)
        return [self.metrics[name] for name in names]

    def main_first(self, names: Iterable[str]) -> list[str]:
        """These names of metrics, with the main ones moved to the front."""
        main = {metric.name for metric in self.main_metrics}
        return sorted(names, key=lambda name: name not in main)

    def is_of_precision(self, metric: MetricEntry) -> bool:
        """Whether the study's `target` makes this metric compare the inverses."""
        return self.study.target == "precision" and metric.of in ("precision", "support", "roc")

    def title(self, metric: MetricEntry) -> str:
        """The metric's label, which names the matrix if that is not the covariance."""
        is_unsaid = self.is_of_precision(metric) and metric.use != "inverse_error"
        return metric.label + (" of the precision matrix" if is_unsaid else "")

    @property
    def scenarios(self) -> list[Scenario]:
        """Every model at each of its sizes, with the models of one size together."""
        study = self.study
        return [(m.name, size.n, size.p) for size in study.settings for m in study.models_at(size)]

    @property
    def competitors(self) -> list[str]:
        """The methods that can be best, which are all but the oracles."""
        return [method.name for method in self.study.methods if not method.oracle]

    @cached_property
    def of_inverse(self) -> set[str]:
        """The methods whose rates are about the inverse's zeros, in a study of the covariance."""
        fits = self.replicates
        if self.study.target == "precision":
            return set()
        return set(fits.loc[fits["rates_of"] == "precision", "method"])

    def contests(self, metric: MetricEntry) -> list[list[str]]:
        """The groups of methods that are compared with each other by this metric."""
        # Most methods are always positive definite, and no tuning value is better than another.
        is_idle = metric.name == "positive_definite" and metric not in self.main_metrics
        if is_idle or not metric.better:
            return []
        if not is_about_zeros(metric):
            return [list(self.method_labels)]
        sparse = [method.name for method in self.study.methods if method.sparse]
        groups = ([m for m in sparse if (m in self.of_inverse) == x] for x in (False, True))
        return list(filter(None, groups))

    def judged(self, metrics: Iterable[str], statistic: str = "mean") -> pd.DataFrame:
        """The verdicts by these metrics; see `verdicts.judge`."""
        entries = [self.metrics[name] for name in metrics]
        contests = [(metric, set(group)) for metric in entries for group in self.contests(metric)]
        oracles = set(self.method_labels) - set(self.competitors)
        return verdicts.judge(self.replicates, contests, oracles, statistic)

    def meaningful(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Drop the rows whose metric does not suit the model, or scores a dense method's zeros."""
        dense = [method.name for method in self.study.methods if not method.sparse]
        idle = pd.Series(False, frame.index)
        for name, metric in self.metrics.items():
            models = [model.name for model in self.study.models if not metric.applies_to(model)]
            methods = dense if is_about_zeros(metric) else []
            if models or methods:
                is_idle = frame["model"].isin(models) | frame["method"].isin(methods)
                idle |= is_idle & (frame["metric"] == name)
        return frame[~idle]

    def in_order(self, frame: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
        """Sort by `keys`, with methods and models in the order of the study file."""
        names = {"method": list(self.method_labels), "model": list(self.model_labels)}

        def position(column: pd.Series) -> pd.Series:
            order = names.get(str(column.name))
            return column.astype(str).map(order.index) if order else column

        return frame.sort_values(keys, key=position, kind="stable")

    def exported(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Replace the entries' ids by their names, and add a column for each swept value."""
        study, frame = self.results.study, frame.copy()
        kinds = {"model": study.models, "method": study.methods, "reference": study.methods}
        for kind, entries in kinds.items():
            if kind in frame and any(entry.point for entry in entries):
                ids = frame[kind].astype(str)
                frame[kind] = ids.map({entry.id: entry.name for entry in entries})
                for name in columns.swept(entries):
                    cells = {e.id: shown(e.point[name]) for e in entries if name in e.point}
                    title = name.replace("method", kind, 1) if kind == "reference" else name
                    values = ids.map(cells)
                    if kind != "reference" or values.notna().any():
                        frame[title] = values
        return frame

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A metric of the ROC path is summarised over the replicates that keep their paths."""
        fits = self.replicates
        with_paths = fits[fits["replicate"] < max(self.study.roc_replicates, 1)]
        of_paths = [name for name, metric in self.metrics.items() if metric.of == "roc"]
        others = [name for name in self.metrics if name not in of_paths]
        parts = [summarise(*part) for part in [(fits, others), (with_paths, of_paths)] if part[1]]
        return pd.concat(parts).sort_values(CELL, kind="stable", ignore_index=True)

    @cached_property
    def paired(self) -> pd.DataFrame:
        """The differences from the reference, without those between rates of different matrices."""
        cells, reference = self.summary, self.study.reference
        rates = [name for name, metric in self.metrics.items() if is_about_zeros(metric)]
        is_unlike = cells["method"].isin(self.of_inverse) != (reference in self.of_inverse)
        cells = cells[~(is_unlike & cells["metric"].isin(rates))]
        return statistics.against_reference(self.replicates, cells, reference)

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        return self.judged(self.metrics)

    @cached_property
    def standings(self) -> pd.DataFrame:
        """For each cell, the summary of its main metric and its verdict, if it has one."""
        main = {model.name: self.main_metric(model).name for model in self.study.models}
        cells = self.meaningful(self.summary).astype({"model": str, "method": str})
        cells = cells[cells["metric"] == cells["model"].map(main)]
        own = [*CELL, "metric", "mean", "count", "failed", "not_converged", "undefined"]
        paired = self.verdicts.rename(columns={"count": "shared"})
        rows = self.in_order(cells[own].merge(paired, how="left"), ["model", "method"])
        return rows.assign(tied=rows["tied"].eq(True), clear=rows["clear"].eq(True))

    @cached_property
    def overall_places(self) -> pd.Series:
        """The competitors' places over all scenarios, best first, one contest after another."""
        rows = self.standings[self.standings["method"].isin(self.competitors)]
        groups = max(map(self.contests, self.main_metrics), key=len)
        parts = (rows[rows["method"].isin(group)] for group in groups)
        places = [verdicts.overall_places(part) for part in parts if len(part)]
        return pd.concat(places) if places else pd.Series(dtype=int)

    @cached_property
    def compared(self) -> pd.DataFrame:
        """The rows of `agreement` that count. A metric that is undefined here cannot disagree."""
        return self.agreement[self.agreement["verdict"] != "undefined"]

    @property
    def is_on_same_data(self) -> bool:
        """Whether the published values are the paper's, and the study has all its data sets."""
        study = self.study
        if study.seed != "paper" or study.compared_with:
            return False
        cells = {(cell.model, Setting(cell.n, cell.p)) for cell in self.published}
        return all(study.replicates_at(study.model(m), size) >= REPLICATES for m, size in cells)

    @cached_property
    def agreement(self) -> pd.DataFrame:
        if self.is_on_same_data:
            summary = self.summary
            if self.study.most_replicates() > REPLICATES:
                summary = summarise(self.replicates.query(f"replicate < {REPLICATES}"))
            return agreement_on_same_data(summary, self.published)
        rates = [name for name, metric in self.metrics.items() if metric.rate]
        return agreement(self.summary, self.published, rates)

    @cached_property
    def claims(self) -> pd.DataFrame:
        return claims(self.replicates, self.agreement)

    @cached_property
    def rates(self) -> pd.DataFrame:
        return statistics.slopes(self.study, self.replicates)


def is_about_zeros(metric: MetricEntry) -> bool:
    return metric.of in ("support", "roc")


def shown(value: object) -> object:
    """A swept value as a table or a label shows it. A checksum stands in for a path's folders."""
    cell = columns.cell(value)
    if isinstance(cell, str) and without_folders(cell) != cell:
        return f"{without_folders(cell)} #{zlib.crc32(cell.encode()):08x}"
    return cell


def describe(values: Collection[tuple[str, object]]) -> str:
    """Swept values as text, such as "rho = 0.2, df = 5"."""
    return ", ".join(f"{name} = {shown(value)}" for name, value in values)


def label_of(entry: Entry, values: Collection[tuple[str, object]] = ()) -> str:
    """The label with its mathematics marked, and with these swept values in brackets."""
    label = with_math(entry.label) if entry.math else entry.label
    return printable(f"{label} ({describe(values)})" if values else label)


def _as_metric(name: str) -> MetricEntry:
    """The time of a fit, or a tuning value, as a metric that applies to every model."""
    label = "Seconds" if name == "seconds" else name.removeprefix(columns.TUNING_PREFIX)
    better = "lower" if name == "seconds" else ""
    return MetricEntry(name=name, use=name, label=label, better=better, of="estimate")


def _values(fits: pd.DataFrame, name: str) -> pd.Series:
    """The seconds, or a numeric tuning value, of each fit that gave an estimate."""
    if name == "seconds":
        return fits[name].where(fits["status"].isin(columns.SCORED))
    key, texts = name.removeprefix(columns.TUNING_PREFIX), fits["tuning"].astype(str)
    chosen = {text: json.loads(text or "{}").get(key) for text in texts.unique()}
    return pd.to_numeric(texts.map(chosen), errors="coerce").astype(float)


def _by_id(entries: tuple[AnyEntry, ...]) -> tuple[AnyEntry, ...]:
    return tuple(
        replace(
            entry, name=entry.id, label=label_of(entry, entry.swept_values), point={}, math=False
        )
        for entry in entries
    )


def _with_ids(frame: pd.DataFrame, study: Study) -> pd.DataFrame:
    """The categories are all of the study's, since a partial study may lack a method's rows."""
    ids = {}
    for kind, entries in ("model", study.models), ("method", study.methods):
        column = frame.get(f"{kind}_id", frame[kind]).astype("category")
        ids[kind] = column.cat.set_categories(sorted(entry.id for entry in entries))
    return frame.assign(**ids)


def _chosen(entries: tuple[AnyEntry, ...], names: Sequence[str]) -> tuple[AnyEntry, ...]:
    return tuple(entry for name in names for entry in entries if entry.name == name) or entries
