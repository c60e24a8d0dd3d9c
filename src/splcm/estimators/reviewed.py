"""Fitting a method to rows that a review found to be a series, or to come in groups."""

import inspect
from dataclasses import dataclass, field, replace

import numpy as np

from splcm.data import Fit
from splcm.estimators.fitting import Fitter
from splcm.estimators.rows import series
from splcm.estimators.rows.groups import MANY, Groups, Indices
from splcm.estimators.rows.review import Review, comparable
from splcm.estimators.rows.shapes import standardized
from splcm.matrices import Matrix
from splcm.methods.splcm_cv import FactorFit

_NEARLY_ALL = 0.8  # A series that is worth this share of its rows misleads no estimator.
_LEVELS = 0.8  # From this autocorrelation on, the rows may be prices and not returns.


@dataclass
class Sample:
    """The rows to fit, and what a method must still allow for.

    Attributes
    ----------
    sources : the table's row behind each row, or None if the rows are contrasts.
    worth : if the rows are still dependent, the number of independent rows that they are worth.
    groups : their groups in that case, or None if they are a series.
    attenuation : the factor that turns the covariances of filtered rows into those of the series.
    notes : what was found and done.
    """

    rows: Matrix
    sources: Indices | None
    notes: list[str] = field(default_factory=list)
    worth: int | None = None
    groups: Groups | None = None
    attenuation: Matrix | float = 1.0

    def fit(self, fitter: Fitter, assume_centered: bool = False) -> Fit:
        if self.worth is not None:
            self._allow_for_dependence(fitter, self.worth)
        fit = fitter.fit_rows(self.rows, assume_centered or self.sources is None)
        if fit.precision is not None or isinstance(fit, FactorFit):
            return fit  # Attenuation would spoil its zeros, or its factors.
        return replace(fit, covariance=fit.covariance * self.attenuation)

    def _allow_for_dependence(self, fitter: Fitter, worth: int) -> None:
        """Change how the method is tuned, and finish the last note with what was changed."""
        method, given = fitter.method, fitter.parameters
        by = method.criterion(given)
        takes_folds = "folds" in inspect.signature(method.function).parameters
        if by == "bic":
            fitter.effective_n = fitter.effective_n or min(worth, len(self.rows))
            self.notes[-1] += f", so they count as {fitter.effective_n} independent rows"
        elif by == "cv" and self.groups is not None and takes_folds:
            fitter.parameters = {**given, "folds": self.groups.folds(given.get("folds", 5))}
            self.notes[-1] += ", so each group stays on one side of every split"
        elif by == "cv" and self.groups is None and "ordered_rows" in method.handles:
            fitter.parameters = {"shuffle": False, **given}
            self.notes[-1] += ", so the splits hold out runs of consecutive rows"
        else:
            self.notes[-1] += f"; {method.label} cannot allow for that, but the stack can"


def sample_of(rows: Matrix, review: Review) -> Sample:
    """Rows whose covariance is that of a new row of the table, or that within a few groups."""
    sample, groups = Sample(rows[review.used], review.used, [*review.notes]), review.groups
    if groups is not None and len(groups) >= MANY:
        sample.notes.append(review.grouping)
        return replace(sample, worth=groups.worth(comparable(sample.rows)), groups=groups)
    if groups is not None:
        sample.notes.append(f"{review.grouping}, so this is the covariance within a group")
        sample = replace(sample, rows=groups.contrasts(sample.rows), sources=None)
    return _of_series(sample) if review.is_series else sample


def _of_series(sample: Sample) -> Sample:
    """The innovations at the series' own scale, unless their correlations differ from its own."""
    rows, checked = sample.rows, standardized(series.interpolated(sample.rows))
    lag_one, innovations = series.lag_one(checked), series.filtered(checked)
    found, worth = f"the rows are a series (autocorrelation {lag_one:.2f})", series.worth(checked)
    if len(innovations.coefficients) == 1 and worth > _NEARLY_ALL * len(rows):
        return sample
    # The correlations of drifting columns are mostly chance, so even a poor filter is better.
    if not series.drifts(checked) and not (
        innovations.are_white and series.keeps_correlations(checked, innovations)
    ):
        return replace(sample, notes=[*sample.notes, found], worth=worth)
    scaled = standardized(innovations.rows) * np.nanstd(rows, axis=0) + np.nanmean(rows, axis=0)
    scaled[np.isnan(np.diff(rows, axis=0))[innovations.order - 1 :]] = np.nan
    note = f"{found}, so the correlations come from the innovations of {innovations}"
    note += ", and the variances from the rows"
    if lag_one > _LEVELS:
        note += "; if the rows are prices, it is their returns that give a portfolio's risk"
    return Sample(
        scaled,
        None if sample.sources is None else sample.sources[innovations.order :],
        [*sample.notes, note],
        attenuation=innovations.attenuation(),
    )
