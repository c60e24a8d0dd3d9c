"""A few rows that decide the whole estimate, and rows that are copies of others."""

import numpy as np

from splcm.estimators.rows.shapes import mostly_tied, some_columns
from splcm.matrices import Matrix, Vector

ENOUGH_ROWS = 10  # Fewer cannot show what is usual.


def dominant_rows(rows: Matrix) -> list[int]:
    """Rows that hold much of most columns' variance, and that no heavy tail explains.

    A row's size is its median deviation, so a wrong value in a single cell does not count.
    """
    rows = some_columns(rows)
    rows = rows[:, ~mostly_tied(rows)]
    if len(rows) < ENOUGH_ROWS or not rows.size:
        return []
    # The largest of skewed positive values hold most of the variance too, but not as logarithms.
    low, middle = rows.min(axis=0), np.median(rows, axis=0)
    is_positive = (low >= 0) & (middle > 0)
    logs = rows.copy()
    logs[:, is_positive] = np.log(rows[:, is_positive] + middle[is_positive] / 10)
    found = _far_rows(rows)
    return sorted(found) if found and not set(found).isdisjoint(_far_rows(logs)) else []


def _far_rows(rows: Matrix) -> list[int]:
    deviations = np.abs(rows - np.median(rows, axis=0))
    sizes = np.median(deviations / np.quantile(deviations, 0.7, axis=0), axis=1)
    return _beyond_the_bulk(sizes, deviations) or _beyond_a_gap(sizes, deviations)


def _beyond_the_bulk(sizes: Vector, deviations: Matrix) -> list[int]:
    """The rows beyond Tukey's fence for the sizes' logarithms, if they hold most of the variance.

    A heavy tail widens the middle half of the sizes too, and so moves the fence out.
    """
    low, high = np.quantile(sizes, [0.25, 0.75])
    if low == 0:
        return []
    spread = max(high / low, 1.5)
    if _share(deviations, np.flatnonzero(sizes > high * spread**3).tolist()) < 0.5:
        return []
    # Once some rows are known to have failed, a nearer fence catches those that failed by less.
    fence = np.clip(sizes.max() / 5, high * spread**2, high * spread**3)
    return np.flatnonzero(sizes > fence).tolist()


def _beyond_a_gap(sizes: Vector, deviations: Matrix) -> list[int]:
    """Up to three rows that are far larger than the next.

    In a tail like that of Student's t, the logarithms of the largest sizes have exponential gaps.
    Hill's estimate of their scale, from the next ten rows, says how large a gap is usual.
    """
    order = np.argsort(-sizes)[: np.count_nonzero(sizes)]
    logs = np.log(sizes[order])
    for count in 3, 2, 1:
        tail, largest = logs[count : count + 11], order[:count].tolist()
        if len(tail) < ENOUGH_ROWS - 1:
            continue
        gap, hill = logs[count - 1] - tail[0], np.mean(tail[:-1] - tail[-1])
        # Among few rows the tail reaches the bulk, and Hill's estimate is then far too large.
        if gap > np.clip(6 * hill, np.log(3), np.log(30)) and _share(deviations, largest) > 0.2:
            return largest
    return []


def _share(deviations: Matrix, chosen: list[int]) -> float:
    """The share of a typical column's variance that the chosen rows hold."""
    squares = (deviations / np.abs(deviations).max(axis=0)) ** 2
    return float(np.median(squares[chosen].sum(axis=0) / squares.sum(axis=0)))


def follow_the_others(rows: Matrix, chosen: list[int]) -> bool:
    """Whether the chosen rows are large moves of a kind that the others make too, as a crash is.

    They must lie in a direction that holds much of the others' variance, and not drown them out.
    """
    rows = some_columns(rows)
    rows = rows[:, ~mostly_tied(rows)]
    others = np.delete(rows, chosen, axis=0)
    Z = (rows - others.mean(axis=0)) / others.std(axis=0).clip(1e-100)
    if _share(Z, chosen) > 0.8:
        return False
    # The others' mean variance in the chosen rows' directions, weighted by the rows' sizes.
    projections = np.delete(Z, chosen, axis=0) @ Z[chosen].T
    variance = projections.var(axis=0).sum() / np.sum(Z[chosen] ** 2)
    return bool(variance > 1.3 + 0.1 * Z.shape[1])


def repeated_rows(rows: Matrix) -> list[tuple[int, int]]:
    """Each copy with its original, if there are many and chance does not explain them.

    Rows of counts or ratings agree by chance, but then far more agree in half of the columns.
    """
    varied = np.flatnonzero((rows != rows[:, :1]).any(axis=1))  # Many people answer all 0s.

    def copies(columns: slice) -> list[tuple[int, int]]:
        first: dict[bytes, int] = {}
        pairs = ((i, first.setdefault(rows[i, columns].tobytes(), i)) for i in varied.tolist())
        return [(i, original) for i, original in pairs if i != original]

    whole = copies(slice(None))
    distinct = len(varied) - len(whole)
    if len(whole) < max(3, 0.05 * len(rows)) or distinct < 5:
        return []
    in_halves = max(len(copies(slice(start, None, 2))) for start in (0, 1))
    return whole if in_halves - len(whole) <= 0.05 * min(len(whole), distinct) else []
