"""The tests of pairs on a table's rows, once those are made independent and nearly normal."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import false_discovery_control

from splcm.data import Data, Fit
from splcm.estimators.fitting import Fitter
from splcm.estimators.rows import series, shapes
from splcm.estimators.rows.groups import MANY, Indices
from splcm.estimators.rows.review import Review
from splcm.estimators.rows.shapes import Mask, standardized
from splcm.matrices import Matrix
from splcm.methods._row_weights import FEWEST_ROWS, weigh_rows
from splcm.methods.pair_tests import PairFit

TOO_DENSE = (
    "the correlations are too dense for the sharper test to be trusted, so the p-values are those "
    "of the usual t-test of each correlation"
)
_UNREMARKABLE = 0.2  # No pair with a larger p-value is ever found, so its test need not be exact.


@dataclass(frozen=True)
class Tested:
    """The tests of all pairs.

    Attributes
    ----------
    correlation : which correlation the tests are about, in words.
    notes : what was found in the rows, and what was done about it.
    sources : the table's row behind each row that was tested, or None if those are contrasts.
    """

    fit: PairFit
    correlation: str
    notes: list[str]
    sources: Indices | None = None


def tests_of_matrix(fitter: Fitter, S: Matrix, n: int) -> Tested:
    fit = _with(fitter, robust=False).fit_covariance(S, n, "the matrix")
    assert isinstance(fit, PairFit)
    return Tested(fit, "that of the matrix", _density_notes(fitter, fit))


def tests_of_rows(fitter: Fitter, rows: Matrix, review: Review, names: Sequence[Any]) -> Tested:
    """`fitter` holds the method `pair_tests`. Each step is taken only where a check has failed."""
    rows, groups = rows[review.used], review.groups
    is_tied = shapes.mostly_tied(rows)
    is_of_groups = np.zeros_like(is_tied) if groups is None else groups.constant_within(rows)
    independent, is_scored, rows = _nearly_normal(rows, review, is_tied, is_of_groups)
    notes = independent.notes
    if notes and (independent.worth or len(independent.rows)) < FEWEST_ROWS:
        raise ValueError(
            f"{'; '.join(notes)}; that leaves fewer than the {FEWEST_ROWS} rows needed"
        )
    if is_scored.any():
        notes.append(f"{_some(names, is_scored)} far from normal, and replaced by normal scores")
    if is_tied.any():
        notes.append(
            f"{_some(names, is_tied)} mostly one value, so the p-values of such pairs come from "
            "their distribution under permutations"
        )
    fitter = replace(fitter, effective_n=fitter.effective_n or independent.worth)
    if is_tied.mean() > 0.5:  # The sharper test assumes nearly normal rows.
        fitter = _with(fitter, sharpen=False)
    fit = _test(fitter, independent.rows, is_tied)
    if groups is not None and is_of_groups.any():
        _test_on_means(fit, fitter, groups.even_means(rows), is_of_groups, is_tied)
        notes.append(
            f"{_some(names, is_of_groups)} constant within each group, so such pairs are tested "
            "on the groups' means"
        )
    if is_tied.any() or is_of_groups.any():
        fit.tests["q"] = false_discovery_control(fit.tests["p"])
    sources = None if groups is not None else review.used[len(rows) - len(independent.rows) :]
    notes = [*review.notes, *notes, *_density_notes(fitter, fit)]
    return Tested(fit, _which_correlation(fit, review, independent, is_scored), notes, sources)


class _Independent(NamedTuple):
    """Uncorrelated rows, and notes on their making. `worth` is set if some dependence stays."""

    rows: Matrix
    notes: list[str]
    worth: int | None
    is_filtered: bool


def _nearly_normal(
    rows: Matrix, review: Review, is_tied: Mask, is_of_groups: Mask
) -> tuple[_Independent, Mask, Matrix]:
    """The independent rows, the columns that got normal scores, and the table's rows with them.

    A skewed column gets its scores before rows are combined, which would blur its order. One whose
    innovations alone have heavy tails, as with prices, gets them afterwards.
    """
    independent = _independent(rows, review)
    is_far = _far_from_normal(independent.rows)
    if (before := is_far & (is_tied | (np.abs(shapes.moments(rows)[0]) > 1))).any():
        rows = np.where(before, shapes.normal_scores(rows), rows)
        independent = _independent(rows, review)
    after = is_far & ~before & ~is_of_groups
    independent.rows[:, after] = shapes.normal_scores(independent.rows[:, after])
    return independent, before | after, rows


def _independent(rows: Matrix, review: Review) -> _Independent:
    notes, groups, worth, is_filtered = [], review.groups, None, False
    within = rows.copy() if groups is None else groups.contrasts(rows)
    if review.is_series:
        found = f"the rows are a series (autocorrelation {series.lag_one(within):.2f})"
        if (innovations := series.filtered(within)).are_white:
            notes.append(f"{found}, so the tests are about the innovations of {innovations}")
            within, worth, is_filtered = innovations.rows, innovations.worth, True
        else:
            worth = series.worth(within)
            notes.append(f"{found} that no filter whitens, so they count as {worth} rows")
    if groups is None:
        return _Independent(within, notes, worth, is_filtered)
    note = f"{review.grouping}, so the tests use contrasts within each group"
    if len(groups) < MANY:
        return _Independent(within, [note, *notes], worth, is_filtered)
    # Each part is scaled on its own, so that neither outweighs its number of rows.
    parts = standardized(within), standardized(groups.even_means(rows))
    notes = [f"{note}, and the groups' means", *notes]
    return _Independent(np.vstack(parts), notes, worth and worth + len(groups), is_filtered)


def _far_from_normal(rows: Matrix) -> Mask:
    """The columns that the rows' weights leave far from normal."""
    is_far = shapes.far_from_normal(rows)
    if not is_far.any() or len(rows) < FEWEST_ROWS:
        return is_far
    some = Data.from_rows(standardized(shapes.some_columns(rows)), np.random.default_rng(0))
    weights = weigh_rows(some).weights
    centred = rows - np.average(rows, axis=0, weights=weights)
    return is_far & shapes.far_from_normal(centred * np.sqrt(weights)[:, None])


def _with(fitter: Fitter, **parameters: Any) -> Fitter:
    return replace(fitter, parameters={**fitter.parameters, **parameters})


def _test(fitter: Fitter, rows: Matrix, is_tied: Mask) -> PairFit:
    """The method's tests, but with permutation p-values for the pairs that have a tied column."""
    fit = fitter.fit_rows(rows)
    assert isinstance(fit, PairFit)
    if is_tied.any():
        chosen = _pairs_with(is_tied) & (fit.tests["p"] < _UNREMARKABLE)
        first, second = (side[chosen] for side in np.triu_indices(len(is_tied), 1))
        if fit.row_weights is not None:
            rows = standardized(rows) * np.sqrt(fit.row_weights)[:, None]
        r, n = fit.tests["correlation"][chosen], fitter.effective_n or len(rows)
        fit.tests["p"][chosen] = shapes.permutation_p_values(r, n, rows, (first, second))
    return fit


def _test_on_means(
    fit: PairFit, fitter: Fitter, means: Matrix, is_of_groups: Mask, is_tied: Mask
) -> None:
    """Replace the tests of the pairs that have a column which only describes the groups."""
    varies = np.ptp(means, axis=0) > 0
    if varies.sum() < 2:
        return
    plain = replace(_with(fitter, sharpen=False), adviser=None, effective_n=None)
    of_means = _test(plain, means[:, varies], is_tied[varies])
    chosen, are_tested = _pairs_with(is_of_groups), ~_pairs_with(~varies)
    for name, values in fit.tests.items():
        values[chosen & are_tested] = of_means.tests[name][chosen[are_tested]]


def _pairs_with(columns: Mask) -> Mask:
    """For each pair, row by row, whether either of its columns is among these."""
    return (columns | columns[:, None])[~np.tri(len(columns), dtype=bool)]


def _some(names: Sequence[Any], chosen: Mask) -> str:
    """The subject and the verb of a sentence about these columns."""
    first, more = names[int(chosen.argmax())], chosen.sum() - 1
    return f"column {first!r} and {more} more are" if more else f"column {first!r} is"


def _density_notes(fitter: Fitter, fit: Fit) -> list[str]:
    return [TOO_DENSE] if fitter.parameters["sharpen"] and not fit.tuning["sharpened"] else []


def _which_correlation(
    fit: PairFit, review: Review, independent: _Independent, is_scored: Mask
) -> str:
    words = ["Pearson's"]
    if is_scored.any():
        words = ["that of the ranks' normal scores"]
        words += [] if is_scored.all() else ["or Pearson's where the columns are nearly normal"]
    if independent.is_filtered:
        words.append("of the innovations")
    if review.groups is not None:
        is_pooled = len(review.groups) >= MANY
        words.append("pooled within and between groups" if is_pooled else "within groups")
    if fit.row_weights is not None and np.ptp(fit.row_weights) > 0:
        words.append("with the rows weighted against heavy tails")
    return ", ".join(words)
