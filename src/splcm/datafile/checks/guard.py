"""The guard against what looks like data and is not: a row of codes, or a code for missing.

Size alone convicts nothing here, since heavy tails are honest. A row must also have a label unlike
the others, and a value must stand alone wherever it occurs.
"""

import re
from collections.abc import Sequence
from itertools import islice

import numpy as np

from splcm.datafile.cells import is_date, quoted, spread
from splcm.datafile.grid import Grid
from splcm.matrices import Matrix, Vector

_DIGIT = re.compile(r"\d")
_CODE = re.compile(r"-?9*9[6-9](\.9+)?|-?9(\.99+)?|-[178]|-?(77+|88+)")


def without_stray_rows(grid: Grid, keep: Sequence[str], notes: list[str]) -> Grid:
    """A word among dates is set aside. Any other odd label is refused if its values are odd too."""
    labels = [row.label for row in grid.rows]
    odd = [i for i in _odd_labels(labels) if labels[i] not in keep]
    usual = np.ones(len(labels), dtype=bool)
    usual[odd] = False
    if odd and all(map(is_date, spread(np.array(labels)[usual].tolist()))):
        for i in odd:
            notes.append(
                f"skipped {grid.rows[i].place}: its label {quoted(labels[i])} is no date, as the "
                "others are (--keep LABEL keeps it)"
            )
        return grid.select_rows(usual)
    for i in odd:
        if fault := _oddness(grid.values[i], grid.values[usual]):
            raise ValueError(
                f"{grid.rows[i].place} does not look like data: its label {quoted(labels[i])} is "
                f"unlike the others, and {fault}; leave it out with {grid.rows[i].drop_option}, "
                "or use it with --as-is"
            )
    corner = np.nan_to_num(grid.values[:200, :200], nan=0.5)
    first, rest = corner[0], corner[1:]
    if len(set(first)) > 2 and (first % 1 == 0).all() and np.mean(rest % 1 > 0) > 0.95:
        notes.append(
            f"used {grid.rows[0].place}, though it alone holds whole numbers; if they are codes, "
            f"give {grid.rows[0].drop_option}"
        )
    return grid


def _odd_labels(labels: list[str]) -> list[int]:
    """The few labels that are words, where the rest are dates, numbers or codes such as s12."""
    words = [i for i, label in enumerate(labels) if label and not _DIGIT.search(label)]
    others = sum(map(bool, labels)) - len(words)
    return words if len(words) <= 5 and others >= max(4, 2 * len(words)) else []


def _oddness(row: Vector, others: Matrix) -> str | None:
    present = np.isfinite(row) & np.isfinite(others).any(axis=0)
    row, others = row[present], others[:, present]
    if len(row) < 2:
        return None
    with np.errstate(all="ignore"):
        low, high = np.nanmin(others, axis=0), np.nanmax(others, axis=0)
        beyond = np.maximum(row - high, low - row) > 2 * (high - low)
        fractions = np.mean(others[np.isfinite(others)] % 1 != 0)
    if beyond.mean() > 0.5:
        return "its values lie far outside theirs"
    if len(row) >= 3 and fractions > 0.8 and (row % 1 == 0).all():
        return "it alone holds whole numbers"
    return None


def refuse_missing_codes(grid: Grid) -> None:
    """An extreme value that recurs, with nothing near it, stands for a missing one."""
    values = grid.values
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    extremes = np.concatenate([low, high])
    extremes = np.unique(extremes[np.isfinite(extremes)]).tolist()
    for value in extremes:
        text = f"{value:.7g}"
        is_outermost = value in (extremes[0], extremes[-1])
        is_usual_code = _CODE.fullmatch(text) is not None
        if value == 0 or not (is_outermost or is_usual_code):
            continue
        in_range = np.flatnonzero((low <= value) & (value <= high)).tolist()
        holders = islice((values[:, j] for j in in_range if value in values[:, j]), 12)
        alone = [_stands_alone(value, column, is_usual_code) for column in holders]
        if not alone or np.mean(alone) < 0.75:
            continue
        # One -999 is enough. A 9 among ratings must recur, and any other value in several columns.
        found = values == value
        is_blatant = is_usual_code and is_outermost and (value <= -99 or value >= 999)
        if is_blatant or (found.sum() >= 3 and (is_usual_code or len(alone) > 1)):
            i, j = np.argwhere(found)[0]
            raise ValueError(
                f"{grid.place(i, j)}: {text} looks like a code for a missing value, since it is "
                f"far from the other values and fills {found.sum()} of the cells; "
                f"give --missing={text}, or --as-is if it is data"
            )


def _stands_alone(value: float, column: Vector, is_usual_code: bool) -> bool:
    # Surveys have families of codes, such as 97, 98 and 99, or -7, -8 and -9.
    family = 2 if is_usual_code and (value <= -7 or value >= 97) and value % 1 == 0 else 0
    rest = column[np.isfinite(column) & (np.abs(column - value) > family)]
    if len(rest) < 8 or rest.min() == rest.max():
        return False
    gap = max(value - rest.max(), rest.min() - value)
    if is_usual_code and (rest % 1 == 0).all() and rest.min() >= 0:
        if value < 0:  # Ratings and counts are not negative, but a scale may start at -1.
            return bool(gap > 1)
        if rest.min() == 1 and rest.max() <= 7:
            return bool(gap > 1 and rest.max() <= 5) or bool(gap > 10)
    with np.errstate(over="ignore"):
        return bool(gap > (5 if is_usual_code else 10) * rest.std() and abs(value) != 1)
