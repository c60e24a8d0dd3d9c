"""The published values that a study is compared with. Nothing but that comparison reads them.

The workflow imports this module while it plans, so it does without pandas.
"""

import csv
from importlib.resources import files
from typing import NamedTuple

from splcm.registry import is_built_in
from splcm.study.asking.design import Entry, ModelEntry, Study
from splcm.study.asking.studyfile import has_paper_conventions

CITATION = (
    "Kim and Gaynanova (2025), A Sparse Linear Model for Positive Definite Estimation of "
    "Covariance Matrices, arXiv:2503.09026, Tables 1 and 2"
)
REPLICATES = 20


class PublishedCell(NamedTuple):
    table: int | str
    model: str
    n: int
    p: int
    method: str
    metric: str
    published: float
    replicates: int = REPLICATES


def published_cells() -> list[PublishedCell]:
    text = files("splcm.analysis").joinpath("published.csv").read_text(encoding="utf-8")
    _, *rows = csv.reader(text.splitlines())
    return [
        PublishedCell(int(table), model, int(n), int(p), method, metric, float(value))
        for table, model, n, p, method, metric, value in rows
    ]


def counterparts(study: Study) -> list[PublishedCell]:
    """The published cells that `study` repeats. Sharing a name with the paper is not enough."""
    if study.compared_with:
        return [PublishedCell(**cell) for cell in study.compared_with]
    if not study.published or study.target != "covariance":
        return []
    built_in = [m for m in study.methods if _is_ours(m.origin)]
    methods = {m.name for m in built_in if _unchanged(m) or has_paper_conventions(m)}
    scenarios = {
        (model.name, setting.n, setting.p)
        for setting in study.settings
        for model in study.models_at(setting)
        if _unchanged(model) and _is_ours(model.origin) and _has_normal_rows(model)
    }
    return [
        cell
        for cell in published_cells()
        if cell.method in methods and (cell.model, cell.n, cell.p) in scenarios
    ]


def _unchanged(entry: Entry) -> bool:
    return entry.use == entry.name and not entry.parameters


def _has_normal_rows(model: ModelEntry) -> bool:
    return model.distribution["use"] == "normal" and _is_ours(model.distribution_origin)


def _is_ours(origin: str) -> bool:
    """Results of format 1 record no origins."""
    return not origin or is_built_in(origin)
