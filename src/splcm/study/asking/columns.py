"""The columns of the stored tables, with their pandas types."""

import json
from collections.abc import Sequence
from typing import Any

from splcm.study.asking.design import STANDARD_METRICS, Entry, Study

# Raise this when a stored file changes in a way that an older reader would misread.
FORMAT_VERSION = 4

_FIT = {"model": "category", "n": "int32", "p": "int32", "replicate": "int32", "method": "category"}

REPLICATES = _FIT | {
    "status": "category",
    "off_diagonal": "float64",
    "frobenius": "float64",
    "operator": "float64",
    "tpr": "float64",
    "fpr": "float64",
    "seconds": "float64",
    "truth": "int32",
    "true_pairs": "int32",
    "kl": "float64",
    "mcc": "float64",
    "positive_definite": "float64",
    "tuning": "category",
    "at_edge": "category",
    "message": "category",
    "warnings": "category",
    "rates_of": "category",
    "test_rows": "int32",
}
NOT_METRICS = {*REPLICATES, "model_id", "method_id", "roc", "key", "arithmetic"} - {
    *STANDARD_METRICS
}

ROC = _FIT | {"step": "int32", "fpr": "float64", "tpr": "float64", "tuning": "category"}

# A study's own tables cannot have the names of its other CSV files.
TAKEN_NAMES = {
    *("replicates", "roc", "summary", "paired", "agreement", "claims", "rates"),
    *("table1", "table2", "further_metrics", "ademp"),
}

# The statuses of fits that gave an estimate. The others are `error` and `timeout`.
SCORED = ("ok", "not_converged")
# A table or a figure names the tuning value `lam` as "tuning.lam".
TUNING_PREFIX = "tuning."
# Between the different warnings of one fit.
SEPARATOR = " | "


def replicates(study: Study) -> dict[str, str]:
    """The columns of replicates.csv."""
    return REPLICATES | {metric.name: "float64" for metric in study.metrics} | _of_sweeps(study)


def roc(study: Study) -> dict[str, str]:
    """The columns of roc.csv."""
    return ROC | _of_sweeps(study)


def swept(entries: Sequence[Entry]) -> dict[str, str]:
    """A column for each swept parameter. It is numeric if all its values are numbers."""
    types: dict[str, str] = {}
    for entry in entries:
        for column, value in entry.point.items():
            is_numeric = is_number(value) and types.get(column, "float64") == "float64"
            types[column] = "float64" if is_numeric else "category"
    return types


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def cell(value: Any) -> Any:
    """A swept value as a table holds it."""
    return value if is_number(value) or isinstance(value, str) else json.dumps(value)


def _of_sweeps(study: Study) -> dict[str, str]:
    """The swept values, and the ids that name a point in files and in `splcm replay`."""
    values = swept(study.models + study.methods)
    return values | {"model_id": "category", "method_id": "category"} if values else {}
