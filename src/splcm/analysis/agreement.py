"""Whether each published value could have come from our simulation."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from splcm.analysis.frames import CELL
from splcm.analysis.published import REPLICATES, PublishedCell
from splcm.analysis.standard_errors import half_width

RELATIVE_TOLERANCE = 0.05  # of our mean, for the errors
ABSOLUTE_TOLERANCE = {"tpr": 0.02, "fpr": 0.002}


def agreement(summary: pd.DataFrame, published: Sequence[PublishedCell]) -> pd.DataFrame:
    """Our mean, the prediction interval and a verdict for each published cell.

    A published value is the mean of 20 replicates on one unknown draw of the truth, so its
    difference from our mean has variance between + within/20 + se². It `agrees` if it is in that
    95% interval or within the tolerance, `differs` if not, and has `no_result` if we have no mean.
    """
    cells = pd.DataFrame(published, columns=PublishedCell._fields)
    rows = cells.merge(summary, how="left", on=[*CELL, "metric"])
    deviation = np.sqrt(rows["between"] + rows["within"] / REPLICATES + rows["se"] ** 2)
    half = half_width(deviation, rows["df"])
    tolerance = rows["metric"].map(ABSOLUTE_TOLERANCE).fillna(RELATIVE_TOLERANCE * rows["mean"])
    gap = (rows["published"] - rows["mean"]).abs().round(12)  # 1 − 0.98 is a hair above 0.02

    rows = rows[[*cells.columns, "mean", "se", "count"]].assign(
        lower=rows["mean"] - half,
        upper=rows["mean"] + half,
        width=2 * half,
        tolerance=tolerance,
        in_interval=gap <= half,
        within_tolerance=gap <= tolerance,
    )
    agrees = rows["in_interval"] | rows["within_tolerance"]
    verdict = np.select([rows["mean"].isna(), agrees], ["no_result", "agrees"], "differs")
    return rows.assign(verdict=verdict)
