"""The search over a grid, which every tuned method uses, and its three public forms.

A method offers its candidates as a `Solver`. `walk` goes down the grid and has a criterion score
them, and `choose` returns the best as a `Fit`. `search` does both.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
from numpy.typing import ArrayLike

from splcm.data import Data, Fit
from splcm.matrices import Matrix
from splcm.registry import Estimates, Tune
from splcm.solvers import checks
from splcm.solvers.linalg import inverse, is_definite, off_diagonal
from splcm.solvers.sparse import Symmetric, dense
from splcm.tuning.criteria import Criterion, CrossValidation, Loss, Record, Truth, criterion
from splcm.tuning.grids import as_grid, descending, is_at_edge
from splcm.tuning.splits import Indices, k_folds, random_splits, split

# solve(value, final) gives the estimate at one value of the grid, or None where the path has ended.
# It may start from its previous solution, and may use a loose tolerance unless the fit is final.
Solve = Callable[[float, bool], Symmetric | None]
Solver = Callable[[Data], Solve]  # prepares that function for one sample of rows
PlainSolver = Callable[[Matrix, float], Matrix]  # of S and a value, as users write it

_LARGEST_UNSCREENED = 40  # variables; up to here a costly solver is quick at every value

_listener: ContextVar[Callable[[Record], object]] = ContextVar("listener", default=lambda _: None)


@contextmanager
def progress(listener: Callable[[Record], object]) -> Iterator[None]:
    """Within this block, pass the record of each candidate to `listener` as it is scored."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(record: Record) -> Record:
    _listener.get()(record)
    return record


def search(
    by: Criterion,
    solver: Solver,
    grid: list[float],
    name: str = "lam",
    stand_in: Solver | None = None,
) -> Fit:
    """The fit at the best value of a grid that runs from the sparsest fit to the densest.

    A `stand_in` is a cheap solver whose held-out loss is nearly that of `solver`. See `_screen`.
    """
    whole = solver(by.data)
    if isinstance(by, CrossValidation) and len(grid) == 1:
        return choose(by, whole, grid, name, [])  # a fixed value needs neither rows nor splits
    solves = [whole if sample is by.data else solver(sample) for sample in by.samples]
    if stand_in and isinstance(by, CrossValidation) and by.data.p > _LARGEST_UNSCREENED:
        records = _screen(by, solves, [stand_in(sample) for sample in by.samples], grid, name)
    else:
        records = walk(by, solves, grid, name)
    return choose(by, whole, grid, name, records)


def walk(
    by: Criterion,
    solves: list[Solve],
    values: Iterable[float],
    name: str,
    fixed: Record | None = None,
    final: bool | None = None,
) -> list[Record]:
    """Score one value after another, until the criterion says that the rest cannot win.

    `solves` has a function for each of the criterion's samples, and `fixed` holds the other tuning
    values. By default the truth judges final fits, so that no other criterion can find a better.
    """
    records: list[Record] = []
    final = isinstance(by, Truth) if final is None else final
    for value in values:
        score = by.score((solve(value, final) for solve in solves), records)
        if score is None:
            break
        records.append(report({**(fixed or {}), name: value, **score}))
        if not by.exhaustive and by.has_turned(records):
            break
    return records


def _screen(
    by: Criterion, solves: list[Solve], stand_ins: list[Solve], grid: list[float], name: str
) -> list[Record]:
    """Score the stand-in everywhere, and the real solver only around the best value.

    The real solver is scored until one of its values leads and has its neighbours scored too. Each
    record says whether it is `exact`.
    """
    records = [record | {"exact": 0.0} for record in walk(by, stand_ins, grid, name)]
    while True:
        leader = records.index(by.best(records))
        unsure = [each for each in records[max(leader - 1, 0) : leader + 2] if not each["exact"]]
        if not unsure:
            return records
        for record in unsure:
            score = by.score((solve(record[name], False) for solve in solves), [])
            record.update(score or {by.key: np.inf}, exact=1.0)


def choose(by: Criterion, solve: Solve, grid: list[float], name: str, records: list[Record]) -> Fit:
    """The final fit at the first value with the lowest score, with a lazy path over the grid."""
    while True:
        best = by.best(records) if len(grid) > 1 else {name: grid[0]}
        if best.get(by.key) == np.inf:
            raise ValueError(f"no value of {name} gave a finite, positive definite estimate")
        if (final := solve(best[name], True)) is not None:
            break
        best[by.key] = np.inf  # a loose solve can stop on a plateau, from which the fit collapses
    estimate = dense(final)

    def path() -> Iterator[Matrix]:
        for value in grid:
            if (step := solve(value, False)) is None:
                return
            yield dense(step)

    edge = (name,) if is_at_edge(best[name], grid, estimate) else ()
    details = {name: best[name]}, path() if len(grid) > 1 else None, records, edge
    if by.estimates == "covariance":
        return Fit(estimate, *details)
    covariance = inverse(estimate) if is_definite(estimate) else None
    return Fit(covariance, *details, precision=estimate, inverted=True)  # type: ignore[arg-type]


def of_covariance(solve: PlainSolver) -> Solver:
    """The solver for a function that needs only S, and has no tolerance to loosen."""
    return lambda sample: lambda value, final: np.asarray(solve(sample.S, value), float)


def entrywise(rule: Callable[[Matrix, Matrix], Matrix]) -> Solver:
    """The solver that applies a thresholding rule to each pair of S, and keeps the diagonal."""
    return of_covariance(lambda S, value: rule(S, checks.penalties(value, len(S))))


def search_thresholds(
    data: Data, solver: Solver, lam: ArrayLike | None, tune: Tune, stand_in: Solver | None = None
) -> Fit:
    """Choose a threshold between the largest |s_jk| and zero."""
    if lam is None:
        lam = np.linspace(0, np.abs(off_diagonal(data.S)).max(), 51)
    return search(threshold_criterion(tune, data), solver, descending(lam, "lam"), "lam", stand_in)


def threshold_criterion(tune: Tune, data: Data) -> Criterion:
    """Thresholding is cross-validated on Bickel and Levina's splits, and over its whole grid."""
    return criterion(tune, data, splits=split(data, random_splits(data)), exhaustive=tune != "bic")


def tune(
    data: Data,
    solve: PlainSolver,
    grid: ArrayLike,
    by: Tune = "cv",
    *,
    name: str = "lam",
    estimates: Estimates = "covariance",
) -> Fit:
    """Fit `solve(S, value)` at the value of `grid` that the criterion `by` chooses.

    Parameters
    ----------
    data : Data
        What the method received.
    solve : callable
        Takes a sample covariance and one value of the grid, and returns an estimate.
    grid : list of float
        The values to try, from the sparsest fit to the densest.
    by : {'bic', 'cv', 'validation', 'truth'}, default='cv'
        BIC, five-fold cross-validation, the loss on `data.validation`, or the Frobenius distance
        from `data.truth`. Pass on your method's parameter `tune`, so that a study can sweep it.
    name : str, default='lam'
        The name of the tuning value in the results.
    estimates : {'covariance', 'precision'}, default='covariance'
        The matrix that `solve` returns. Held-out rows judge a covariance by ‖Σ−S‖²_F, and a
        precision matrix by tr(SΩ) − log det Ω.

    Returns
    -------
    Fit
        The chosen estimate, the record of the search, and a path over the grid for the ROC figure.

    See Also
    --------
    tune_cv : Cross-validation with a choice of folds and loss.

    Examples
    --------
    >>> import numpy as np
    >>> import splcm
    >>> rng = np.random.default_rng(0)
    >>> noise = rng.normal(size=(600, 7))
    >>> rows = noise[:, 1:] + 0.5 * noise[:, :-1]
    >>> data = splcm.Data(rows[:500].T @ rows[:500] / 500, 500, rng, validation=rows[500:])
    >>> def hard_threshold(S, level):
    ...     return np.where(np.abs(S) > level, S, 0)
    >>> splcm.tune(data, hard_threshold, [0.9, 0.3, 0.01], by="validation").tuning
    {'lam': 0.3}
    """
    chooser = criterion(by, data, estimates=estimates, exhaustive=by != "bic")
    return search(chooser, of_covariance(solve), as_grid(grid, "grid"), name)


def tune_bic(data: Data, solve: PlainSolver, grid: ArrayLike, *, name: str = "lam") -> Fit:
    """Fit `solve(S, value)` at the value of `grid` with the lowest BIC.

    The search ends once BIC has clearly turned upward. An estimate that is not positive definite
    has an infinite BIC.

    Parameters
    ----------
    data : Data
        What the method received.
    solve : callable
        Takes a sample covariance and one value of the grid, and returns an estimate.
    grid : list of float
        The values to try, from the sparsest fit to the densest.
    name : str, default='lam'
        The name of the tuning value in the results.

    Returns
    -------
    Fit
        The chosen estimate, the record of the search, and a path over the grid for the ROC figure.

    See Also
    --------
    tune_cv : The same by cross-validation.

    Examples
    --------
    >>> import numpy as np
    >>> import splcm
    >>> rng = np.random.default_rng(0)
    >>> noise = rng.normal(size=(500, 7))
    >>> data = splcm.Data.from_rows(noise[:, 1:] + 0.5 * noise[:, :-1], rng)
    >>> def hard_threshold(S, level):
    ...     return np.where(np.abs(S) > level, S, 0)
    >>> splcm.tune_bic(data, hard_threshold, [0.9, 0.3, 0.01]).tuning
    {'lam': 0.3}
    """
    return tune(data, solve, grid, "bic", name=name)


def tune_cv(
    data: Data,
    solve: PlainSolver,
    grid: ArrayLike,
    *,
    name: str = "lam",
    loss: Loss = "frobenius",
    folds: int | Sequence[Indices] = 5,
    patience: int | None = None,
) -> Fit:
    """Fit `solve(S, value)` at the value of `grid` that best predicts held-out rows.

    Parameters
    ----------
    data : Data
        What the method received.
    solve : callable
        Takes a sample covariance and one value of the grid, and returns an estimate.
    grid : list of float
        The values to try, from the sparsest fit to the densest.
    name : str, default='lam'
        The name of the tuning value in the results.
    loss : {'frobenius', 'likelihood'}, default='frobenius'
        Compares an estimate with the held-out S by ‖Σ−S‖²_F, or by log det Σ + tr(Σ⁻¹S).
    folds : int or list of arrays, default=5
        The number of random folds, or the held-out rows of each.
    patience : int, default=None
        End the search once the loss has risen this many times in a row. None tries every value.

    Returns
    -------
    Fit
        The chosen estimate, the record of the search, and a path over the grid for the ROC figure.

    See Also
    --------
    tune_bic : The same by BIC.

    Examples
    --------
    >>> import numpy as np
    >>> import splcm
    >>> rng = np.random.default_rng(0)
    >>> noise = rng.normal(size=(500, 7))
    >>> data = splcm.Data.from_rows(noise[:, 1:] + 0.5 * noise[:, :-1], rng)
    >>> def hard_threshold(S, level):
    ...     return np.where(np.abs(S) > level, S, 0)
    >>> splcm.tune_cv(data, hard_threshold, [0.9, 0.3, 0.01]).tuning
    {'lam': 0.3}
    """
    held_out = k_folds(data, int(folds)) if isinstance(folds, int | np.integer) else folds
    by = CrossValidation(
        data, splits=split(data, held_out), loss=loss, patience=patience, exhaustive=not patience
    )
    return search(by, of_covariance(solve), as_grid(grid, "grid"), name)
