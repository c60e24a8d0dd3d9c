"""One fit of a study, for `splcm replay --plot`: the estimate beside the truth, and its search."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from splcm.data import Fit, second_moment
from splcm.matrices import Matrix
from splcm.report.escape import mathtext
from splcm.report.estimate_plots import draw_correlations, tuning_path
from splcm.report.figure import WIDTH, style
from splcm.solvers.linalg import count_pairs
from splcm.study.reusing.results import FitDetails
from splcm.study.running.scoring import inverse_with_zeros

_LOSSES = {
    "bic": "BIC",
    "cv_loss": "Held-out loss",
    "squared_error": "Squared error",
    "true_loss": "Loss against the truth",
}


@style()
def draw_fit(fit: FitDetails) -> Figure:
    """Draw the estimate and the truth, or their inverses if the estimate has its zeros there.

    On real data, the sample covariance stands in for the truth.
    """
    matrices = _matrices(fit)
    figure = _search(fit)
    has_search = bool(figure.axes)
    figure.set_size_inches(WIDTH + has_search, 2.6 + 2.3 * has_search)
    grid = figure.add_gridspec(1 + has_search, len(matrices))
    if has_search:
        figure.axes[0].set_subplotspec(grid[1, :])

    size = max(np.abs(matrix).max() for matrix in matrices.values()) or 1
    row = [figure.add_subplot(grid[0, k]) for k in range(len(matrices))]
    for axes, (title, matrix) in zip(row, matrices.items(), strict=True):
        image = draw_correlations(axes, matrix)
        image.set_clim(-size, size)
        axes.set_title(title)
    figure.colorbar(image, ax=row, shrink=0.8, label="White is exactly zero")
    return figure


def _search(fit: FitDetails) -> Figure:
    """A figure with the loss of each candidate, or an empty one if no loss was recorded."""
    records = pd.DataFrame(fit.search)
    numbers = records.apply(pd.to_numeric, errors="coerce")
    # A method that searches by itself may give its loss any name.
    names = [*_LOSSES, *(name for name in records if name not in fit.tuning)]
    loss = next((x for x in names if x in numbers and np.isfinite(numbers[x]).any()), None)
    if loss is None:
        return Figure()
    tuned = [name for name in fit.tuning if name in records]
    if tuned and numbers[tuned].notna().all(axis=None):
        search = numbers.assign(cv_loss=numbers[loss]).to_dict("records")
        figure = tuning_path(Fit(np.eye(1), fit.tuning, search=search), "the fit")
    else:  # the candidates are not all numbers on one axis, as when they are different estimators
        figure = Figure()
        axes = figure.add_subplot(xlabel="Candidate", title="Tuning of the fit")
        kinds = records[tuned[0]].astype(str) if tuned else pd.Series("", records.index)
        for kind, own in numbers[loss].groupby(kinds, sort=False):
            axes.plot(own.index + 1, own, ".", label=mathtext(kind))
        axes.plot(numbers[loss].idxmin() + 1, numbers[loss].min(), "ko", mfc="none", label="least")
        if 0 < 10 * numbers[loss].min() < numbers[loss].max():
            axes.set_yscale("log")
        figure.legend(loc="outside right center")
    figure.axes[0].set_ylabel(mathtext(_LOSSES.get(loss, loss)))
    return figure


def _matrices(fit: FitDetails) -> dict[str, Matrix]:
    estimate, truth, name = fit.covariance, fit.truth, "Estimate"
    if fit.precision is not None and (
        estimate is None or count_pairs(fit.precision) < count_pairs(estimate)
    ):
        estimate, name = fit.precision, "Estimated inverse"
        truth = None if truth is None else inverse_with_zeros(truth)
    if estimate is None:
        raise ValueError("this fit failed, so it has no estimate to draw")
    own = {f"{name}\n{count_pairs(estimate):,} pairs": estimate}
    if truth is None:
        return {"Sample covariance": second_moment(fit.Y), **own}
    true = "Truth" if name == "Estimate" else "True inverse"
    error = estimate - truth
    return {
        f"{true}\n{count_pairs(truth):,} pairs": truth,
        **own,
        f"Error\nFrobenius norm {np.linalg.norm(error):.3g}": error,
    }
