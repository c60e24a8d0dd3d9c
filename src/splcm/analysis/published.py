"""The paper's Tables 1 and 2, which serve the comparison with our results and nothing else.

The workflow imports this module while it plans, so it does without pandas.
"""

import csv
from importlib.resources import files
from typing import NamedTuple

from splcm.study.design import Entry, Study
from splcm.study.reading.inheritance import all_keys

CITATION = (
    "Kim and Gaynanova (2025), A Sparse Linear Model for Positive Definite Estimation of "
    "Covariance Matrices, arXiv:2503.09026, Tables 1 and 2"
)
REPLICATES = 20


class PublishedCell(NamedTuple):
    table: int
    model: str
    n: int
    p: int
    method: str
    metric: str
    published: float


def published_cells() -> list[PublishedCell]:
    text = files("splcm.analysis").joinpath("published.csv").read_text(encoding="utf-8")
    _, *rows = csv.reader(text.splitlines())
    return [
        PublishedCell(int(table), model, int(n), int(p), method, metric, float(value))
        for table, model, n, p, method, metric, value in rows
    ]


def counterparts(study: Study) -> list[PublishedCell]:
    """The published cells that `study` repeats. Sharing a name with the paper is not enough."""
    if not study.published:
        return []
    methods = {method.name for method in study.methods if _is_the_papers(method)}
    models = {
        model.name
        for model in study.models
        if _unchanged(model) and model.distribution["use"] == "normal"
    }
    settings = {(setting.n, setting.p) for setting in study.settings}
    return [
        cell
        for cell in published_cells()
        if cell.model in models and cell.method in methods and (cell.n, cell.p) in settings
    ]


def _is_the_papers(method: Entry) -> bool:
    """Whether it has the method's defaults, or the conventions in config/paper.yaml."""
    spelt_out = [entry for entry in all_keys({})["methods"] if isinstance(entry, dict)]
    is_spelt_out = {"name": method.name, **method.parameters} in spelt_out
    return _unchanged(method) or (method.use == method.name and is_spelt_out)


def _unchanged(entry: Entry) -> bool:
    return entry.use == entry.name and not entry.parameters
