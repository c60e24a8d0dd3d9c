"""All the statistics of one study."""

from functools import cached_property

import pandas as pd

from splcm.analysis import paired
from splcm.analysis.agreement import agreement
from splcm.analysis.claims import claims
from splcm.analysis.metrics import SUPPORT
from splcm.analysis.published import counterparts
from splcm.analysis.rates import slopes
from splcm.analysis.summary import summarise
from splcm.study.storing.results import Results


class Findings:
    """Each frame is computed when it is first read."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self.study = results.study
        self.replicates = results.replicates
        self.published = counterparts(self.study)
        self.method_labels = {method.name: method.label for method in self.study.methods}
        self.model_labels = {model.name: model.label for model in self.study.models}

    def meaningful(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Without the metrics of the support for methods that are not sparse."""
        dense = [method.name for method in self.study.methods if not method.sparse]
        return frame[~(frame["method"].isin(dense) & frame["metric"].isin(SUPPORT))]

    def in_order(self, frame: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
        """Sorted by `keys`, with methods and models in the order of the study file."""
        names = {"method": list(self.method_labels), "model": list(self.model_labels)}

        def position(column: pd.Series) -> pd.Series:
            order = names.get(str(column.name))
            return column.astype(str).map(order.index) if order else column

        return frame.sort_values(keys, key=position, kind="stable")

    @cached_property
    def summary(self) -> pd.DataFrame:
        return summarise(self.replicates)

    @cached_property
    def paired(self) -> pd.DataFrame:
        return paired.against_reference(self.replicates, self.summary, self.study.reference)

    @cached_property
    def leaders(self) -> pd.DataFrame:
        competitors = [method.name for method in self.study.methods if not method.oracle]
        # Most methods are always positive definite, so that share has no winner.
        contests = self.meaningful(self.summary[self.summary["metric"] != "positive_definite"])
        ranks = paired.ranked(contests, competitors)
        return paired.leaders(self.replicates, ranks)

    @cached_property
    def agreement(self) -> pd.DataFrame:
        return agreement(self.summary, self.published)

    @cached_property
    def claims(self) -> pd.DataFrame:
        return claims(self.replicates, self.agreement)

    @cached_property
    def rates(self) -> pd.DataFrame:
        return slopes(self.study, self.replicates)
