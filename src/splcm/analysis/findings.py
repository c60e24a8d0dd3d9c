"""All the statistics of one study, from which its tables and figures are made."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import pandas as pd

from splcm.analysis import statistics
from splcm.analysis.agreement import agreement, agreement_on_same_data, claims
from splcm.analysis.published import REPLICATES, counterparts
from splcm.analysis.statistics import CELL, SCENARIO, Scenario, summarise
from splcm.study.asking import columns
from splcm.study.asking.design import AnyEntry, Entry, MetricEntry, ModelEntry
from splcm.study.reusing.results import StudyResults
from splcm.text import with_math


class Findings:
    """A study's statistics as data frames, each of which is computed when it is first read.

    Every point of a sweep counts as a model or a method of its own. So `study` and the frames name
    it by its id, and its label shows its values. `exported` turns ids back into names and values.
    """

    def __init__(self, results: StudyResults) -> None:
        self.results, study = results, results.study
        self.published = counterparts(study)
        self.study = replace(
            study,
            models=_by_id(study.models),
            methods=_by_id(study.methods),
            metrics=_by_id(study.metrics),
        )
        self.replicates, self.roc = _with_ids(results.replicates), _with_ids(results.roc)
        self.metrics = {metric.name: metric for metric in self.study.metrics}
        self.method_labels = {method.name: method.label for method in self.study.methods}
        self.model_labels = {model.name: model.label for model in self.study.models}

    def only(self, methods: Sequence[str] = (), models: Sequence[str] = ()) -> Self:
        """The findings among the entries with these names, in this order. No names keep all."""
        study, fits = self.results.study, self.results.replicates
        study = replace(
            study, methods=_chosen(study.methods, methods), models=_chosen(study.models, models)
        )
        kept = fits["method"].isin({method.name for method in study.methods})
        kept &= fits["model"].isin({model.name for model in study.models})
        return type(self)(replace(self.results, study=study, replicates=fits[kept]))

    @property
    def partial(self) -> str:
        """A sentence that says how many fits are finished, or nothing if all are."""
        done, planned = len(self.replicates), self.study.fit_count()
        return f"Partial: {done:,} of {planned:,} fits are finished." if done < planned else ""

    def main_metric(self, model: ModelEntry) -> MetricEntry:
        """The study's `main_metric`, or the usual one if that does not apply to this model."""
        chosen = self.metrics.get(self.study.main_metric)
        if chosen and chosen.applies_to(model):
            return chosen
        return self.metrics["held_out" if model.data else "off_diagonal"]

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

    def ranked(self, cells: pd.DataFrame) -> pd.DataFrame:
        """The competitors among these rows of the summary, with their `rank`; 0 is best."""
        higher = [name for name, metric in self.metrics.items() if metric.better == "higher"]
        return statistics.ranked(cells, self.competitors, higher)

    def meaningful(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Drop the rows whose metric does not suit the model, or scores a dense method's zeros."""
        dense = [method.name for method in self.study.methods if not method.sparse]
        idle = pd.Series(False, frame.index)
        for name, metric in self.metrics.items():
            models = [model.name for model in self.study.models if not metric.applies_to(model)]
            methods = dense if metric.of in ("support", "roc") else []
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
                    cells = {e.id: columns.cell(e.point[name]) for e in entries if name in e.point}
                    title = name.replace("method", kind, 1) if kind == "reference" else name
                    values = ids.map(cells)
                    if kind != "reference" or values.notna().any():
                        frame[title] = values
        return frame

    @cached_property
    def summary(self) -> pd.DataFrame:
        return summarise(self.replicates, list(self.metrics))

    @cached_property
    def paired(self) -> pd.DataFrame:
        return statistics.against_reference(self.replicates, self.summary, self.study.reference)

    @cached_property
    def leaders(self) -> pd.DataFrame:
        """Each scenario's best `method` by each metric, and whether its lead is `distinct`."""
        # Most methods are always positive definite, so that share has no winner.
        ranks = self.ranked(self.meaningful(self.summary.query("metric != 'positive_definite'")))
        rows = statistics.against_rank(self.replicates, ranks[ranks["rank"] == 0], ranks, 1)
        return rows.assign(distinct=statistics.excludes_zero(rows))

    @cached_property
    def standings(self) -> pd.DataFrame:
        """The summary of each cell's main metric, and how it compares with the scenario's best.

        `difference` and `ratio` are paired with the best competitor. Competitors have a `place`,
        which equal means share, unless they have fewer values than another: a method must not gain
        by failing on the hard data sets. One that is not first is `tied` if the interval of its
        difference includes zero.
        """
        main = {model.name: self.main_metric(model).name for model in self.study.models}
        is_main = self.summary["metric"] == self.summary["model"].astype(str).map(main)
        cells = self.meaningful(self.summary[is_main]).drop(columns=["lower", "upper"])
        competing = cells[cells["method"].isin(self.competitors)]
        most = competing.groupby(SCENARIO, observed=True)["count"].transform("max")
        ranks = self.ranked(competing[competing["count"] == most])
        place = ranks.groupby([*SCENARIO, "mean"], observed=True)["rank"].transform("min") + 1
        gaps = statistics.against_rank(self.replicates, cells, ranks, 0)
        gaps = gaps[[*CELL, "difference", "ratio", "lower", "upper"]]
        rows = cells.assign(place=place).merge(gaps, how="left", on=CELL)
        return rows.assign(tied=(rows["place"] > 1) & (rows["lower"] <= 0) & (rows["upper"] >= 0))

    @cached_property
    def overall_places(self) -> pd.Series:
        """The competitors' places by their mean place, best first. No place counts as the last."""
        rows = self.standings[self.standings["method"].isin(self.competitors)]
        places = rows["place"].fillna(len(self.competitors))
        means = places.groupby(rows["method"].astype(str)).mean().reindex(self.competitors).dropna()
        return means.rank(method="min").astype(int).sort_values(kind="stable")

    @cached_property
    def compared(self) -> pd.DataFrame:
        """The rows of `agreement` that count. A metric that is undefined here cannot disagree."""
        return self.agreement[self.agreement["verdict"] != "undefined"]

    @property
    def is_on_same_data(self) -> bool:
        """Whether the published values are the paper's, and the study has all its data sets."""
        study = self.study
        return study.seed == "paper" and study.replicates >= REPLICATES and not study.compared_with

    @cached_property
    def agreement(self) -> pd.DataFrame:
        if self.is_on_same_data:
            summary = self.summary
            if self.study.replicates > REPLICATES:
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


def describe(values: Collection[tuple[str, object]]) -> str:
    """Swept values as text, such as "rho = 0.2, df = 5"."""
    return ", ".join(f"{name} = {columns.cell(value)}" for name, value in values)


def label_of(entry: Entry, values: Collection[tuple[str, object]] = ()) -> str:
    """The label with its mathematics marked, and with these swept values in brackets."""
    label = with_math(entry.label) if entry.math else entry.label
    return f"{label} ({describe(values)})" if values else label


def _by_id(entries: tuple[AnyEntry, ...]) -> tuple[AnyEntry, ...]:
    return tuple(
        replace(
            entry, name=entry.id, label=label_of(entry, entry.swept_values), point={}, math=False
        )
        for entry in entries
    )


def _with_ids(frame: pd.DataFrame) -> pd.DataFrame:
    if "model_id" not in frame:
        return frame
    return frame.assign(model=frame["model_id"], method=frame["method_id"])


def _chosen(entries: tuple[AnyEntry, ...], names: Sequence[str]) -> tuple[AnyEntry, ...]:
    return tuple(entry for name in names for entry in entries if entry.name == name) or entries
