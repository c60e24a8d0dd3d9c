"""From a data set to a scored row, whatever the method does."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from splcm.matrices import Matrix
from splcm.study.drawing.datasets import DataSet
from splcm.study.fitting.worker import FitFailed, Worker
from splcm.study.scoring.metrics import score, support_recovery
from splcm.study.storing.columns import ROC_REACH

_LONGEST_MESSAGE = 500


@dataclass(frozen=True)
class Outcome:
    """The columns of a fit, with its ROC points as `roc`, and its estimate unless it failed."""

    row: dict[str, Any]
    estimate: Matrix | None = None


def evaluate(
    worker: Worker,
    data: DataSet,
    rng: np.random.Generator,
    *,
    oracle: bool,
    roc: bool,
    timeout: float | None,
) -> Outcome:
    row = {
        "truth": data.draw,
        "true_pairs": int(np.count_nonzero(np.triu(data.truth, 1))),
        "tuning": "{}",
        "roc": [],
    }
    stage = ""
    try:
        estimate = worker.fit(data.Y, data.truth if oracle else None, rng, timeout)
        if roc:
            stage = " (in the path for the ROC curve)"
            row["roc"] = roc_points(worker.path(timeout), data.truth)
    except FitFailed as failure:
        return Outcome(row | {"status": failure.status, "message": _one_line(failure) + stage})
    row |= score(estimate.covariance, data.truth) | {
        "status": "not_converged" if estimate.unconverged else "ok",
        "seconds": round(estimate.seconds, 6),
        "tuning": json.dumps(estimate.tuning, sort_keys=True),
        "at_edge": " ".join(estimate.at_edge),
        "message": _one_line(estimate.unconverged),
    }
    return Outcome(row, estimate.covariance)


def roc_points(path: Iterable[Matrix], truth: Matrix) -> list[list[Any]]:
    """[FPR, TPR] along a path, to just past the reach. A truth with no zeros has no curve."""
    points = []
    for step in () if truth.all() else path:
        rates = support_recovery(step, truth)
        points.append([rates["fpr"], rates["tpr"]])
        if (rates["fpr"] or 0) > ROC_REACH:
            break
    return points


def _one_line(message: object) -> str:
    printable = "".join(c if c.isprintable() else " " for c in str(message)[:_LONGEST_MESSAGE])
    return " ".join(printable.split())
