"""How many replicates a given Monte Carlo error needs."""

import numpy as np
import pandas as pd


def replicates_needed(cells: pd.DataFrame, target: float, relative: bool) -> pd.Series:
    """For each row of a summary, the replicates at which its standard error would reach `target`.

    The standard error falls as one over the root of their number, provided that the draws of the
    truth grow in proportion. With `relative`, the target is a share of the mean.
    """
    goal = target * cells["mean"].abs() if relative else target
    needed = np.ceil(cells["count"] * (cells["se"] / goal) ** 2)
    return needed[np.isfinite(needed)].clip(lower=2)
