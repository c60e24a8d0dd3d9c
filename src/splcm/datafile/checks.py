"""Checks that a table's values are data. Each refuses or warns, and names the place and a remedy.

Heavy tails are common in real data, so nothing is refused for its size alone: an observation must
also have an unusual label, and a value must be far from all the others wherever it occurs.
"""

import re
from collections import Counter
from itertools import compress, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splcm.datafile.cells import is_date, listed, quoted, spread
from splcm.datafile.table import DataTable, ReadOptions, drop_option, option
from splcm.matrices import Matrix, Vector, constant_columns

MAX_VARIABLES = 20_000  # One p×p matrix then takes 3.2 GB.
MIN_ROWS = 3  # With two rows every correlation is ±1.

_DIGIT = re.compile(r"\d")
_CODE = re.compile(r"-?9*9[6-9](\.9+)?|-?9(\.99+)?|-[178]|-?(77+|88+)")


def without_stray_rows(table: DataTable, options: ReadOptions) -> DataTable:
    """Look for rows that describe the variables, as their masses do, and are no observations.

    A word among dates is skipped. Any other unusual label is refused if its values are unusual too.
    """
    labels = np.array([row.label for row in table.rows], dtype=object)
    is_kept = np.array([label in options.keep for label in labels])
    at_edge = _unlike_at_edges(labels.tolist()) & ~is_kept if options.transpose else False
    is_odd = (_words_among_codes(labels.tolist()) | at_edge) & ~is_kept
    if is_odd.any() and all(map(is_date, spread(labels[~is_odd].tolist()))):
        for row in compress(table.rows, is_odd):
            table.notes.append(
                f"skipped {row.place}: its label {quoted(row.label)} is no date, as the others "
                f"are ({option('--keep', [row.label])} keeps it)"
            )
        return table.select_rows(~is_odd)
    if is_odd.any() and (strays := list(compress(table.rows, _stand_out(table.values, is_odd)))):
        raise ValueError(
            f"{listed([row.place for row in strays])} does not look like an observation: the "
            f"label {quoted(strays[0].label)} and the values are both unlike the others; if it "
            f"describes the variables, give {drop_option(strays)}; otherwise give --as-is"
        )
    if options.transpose and not is_odd.any():
        # The names say nothing, so the columns at each end are compared with those in the middle.
        n = len(labels)
        from_edge = np.minimum(np.arange(n), np.arange(n)[::-1])
        is_far = _stand_out(table.values, from_edge < min(n // 3, (n - 4) // 2, 10))
        far = labels[_runs_from_edges(is_far)].tolist()
        table.doubt(far, "its values are unlike those of the other observations", options)
    elif options.transpose:
        table.doubt(labels[at_edge].tolist(), "the observations are named otherwise", options)
    corner = np.nan_to_num(table.values[:200, :200], nan=0.5)
    first, rest = corner[0], corner[1:]
    if len(set(first)) > 2 and (first % 1 == 0).all() and np.mean(rest % 1 > 0) > 0.95:
        table.notes.append(
            f"used {table.rows[0].place}, though it alone holds whole numbers; if they are codes, "
            f"give {table.rows[0].drop_option}"
        )
    return table


def _words_among_codes(labels: list[str]) -> NDArray[np.bool_]:
    """The few labels without a digit, where the rest are dates, numbers or codes such as s12."""
    is_word = np.array([bool(label) and not _DIGIT.search(label) for label in labels])
    words, filled = is_word.sum(), sum(map(bool, labels))
    return is_word & (words <= 5 and filled - words >= max(4, 2 * words))


def _unlike_at_edges(labels: list[str]) -> NDArray[np.bool_]:
    """The labels before and after a family of similar ones, such as run01 or "LFQ liver"."""
    stems = ["" if is_date(label) else re.sub(r"\d+", "0", label) for label in labels]
    words = [set(re.findall(r"[^\W\d_]+", label)) for label in labels]
    stem_counts, word_counts = Counter(stems), Counter(word for each in words for word in each)
    common = {word for word, count in word_counts.items() if count >= max(3, len(labels) / 3)}
    in_family = np.array([stem_counts[stem] > 1 for stem in stems])
    in_family |= [not common.isdisjoint(each) for each in words]
    return _runs_from_edges(~in_family) & (in_family.sum() >= max(3, len(labels) / 4))


def _runs_from_edges(chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return np.logical_and.accumulate(chosen) | np.logical_and.accumulate(chosen[::-1])[::-1]


def _stand_out(values: Matrix, suspects: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The suspect rows that are far from the other rows in most variables, or alone are whole.

    A row's distance is its median deviation from the other rows' medians, in units of their own
    deviations. Positive values are also compared as logarithms, where a tiny one is far away too.
    """
    values = np.ma.masked_invalid(values[:, spread(range(values.shape[1]), 200)])
    others, counts = values[~suspects], values.count(axis=1)
    found = np.zeros(len(values), dtype=bool)
    if others.count() and np.mean(others.compressed() % 1 != 0) > 0.8:
        found = (values % 1 == 0).filled(True).all(axis=1) & (counts >= 3)
    scales = [values]
    if values.count() and values.min() >= 0:
        scales.append(np.ma.log(values + (values.min() == 0)))
    for x in scales:
        deviations = np.abs(x - np.ma.median(x[~suspects], axis=0))
        unit = np.ma.median(deviations[~suspects], axis=0)
        unit = np.ma.where(unit > 0, unit, deviations[~suspects].mean(axis=0))
        distances = np.ma.median(deviations / unit, axis=1).filled(0)
        # The unit is uncertain when it comes from few rows.
        found |= distances > max(5 + 30 / len(others), 3 * distances[~suspects].max())
    return found & suspects & (counts >= 2)


def refuse_missing_codes(table: DataTable) -> None:
    """Refuse an extreme value that recurs with nothing near it, which must mean "missing"."""
    values = table.values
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
        # One -999 is enough. A 9 among ratings must recur, and other values must span columns.
        found = values == value
        is_blatant = is_usual_code and is_outermost and (value <= -99 or value >= 999)
        if is_blatant or (found.sum() >= 3 and (is_usual_code or len(alone) > 1)):
            i, j = np.argwhere(found)[0]
            raise ValueError(
                f"{table.place(i, j)}: {text} looks like a code for a missing value, since it is "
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


def counters(table: DataTable) -> NDArray[np.bool_]:
    """The columns that count 1, 2, 3 and start again, as the number of a person's visit does."""
    found = np.zeros(len(table.columns), dtype=bool)
    rises = np.count_nonzero(table.values[1:30] == table.values[:29][: len(table.rows) - 1] + 1, 0)
    for j in np.flatnonzero(rises >= 5):
        x = table.values[np.isfinite(table.values[:, j]), j]
        rising, restarting = x[1:] == x[:-1] + 1, x[1:] == x.min()
        is_regular = rising.mean() >= 0.5 and (rising | restarting).mean() >= 0.9
        found[j] = is_regular and x.min() in (0, 1) and np.ptp(x) >= 2 and restarting.sum() >= 2
    return found


def constant_sum(values: Matrix) -> float | None:
    """The sum of every complete row, if the values are shares of one total up to rounding."""
    sums = values.sum(axis=1)
    is_complete = np.isfinite(sums)
    sums = sums[is_complete]
    if len(sums) < 5 or values.shape[1] < 3 or not np.ptp(sums) < 0.1 * sums.mean():
        return None
    rows = values[is_complete]
    # The sum of unrelated columns would have the sum of their variances.
    is_constant = rows.min() >= 0 and sums.var() < 0.01 * rows.var(axis=0).sum()
    return float(np.median(sums)) if is_constant else None


def without_gaps(table: DataTable, options: ReadOptions) -> DataTable:
    """Apply the options about missing values, or refuse. No option keeps an infinite value."""
    gaps: Any = ~np.isfinite(table.values)
    if options.drop_gappy:
        # An observation with no values at all would take every variable with it.
        empty = gaps.all(axis=1)
        gappy = gaps[~empty].any(axis=0)
        if empty.any():
            table.notes.append(f"left out as empty: {table.name_rows(empty)}")
        if gappy.any():
            names = table.name_columns(gappy)
            table.notes.append(f"left out {gappy.sum()} variables with gaps: {names}")
        return table.select_rows(~empty).select_columns(~gappy)
    if options.keep_gaps and not options.drop_incomplete:
        gaps = np.isinf(table.values)
    incomplete = gaps.any(axis=1)
    if not incomplete.any():
        return table
    share = f"{incomplete.sum()} of {len(gaps)} {'rows' if table.kind == 'column' else 'columns'}"
    enough_are_complete = np.count_nonzero(~incomplete) >= MIN_ROWS
    if options.drop_incomplete and enough_are_complete:
        table.notes.append(f"left out {share} as incomplete: {table.name_rows(incomplete)}")
        return table.select_rows(~incomplete)

    remedies = []
    if enough_are_complete:
        remedies.append(f"--drop-incomplete leaves out the {share} with such values")
    gappy = gaps[~gaps.all(axis=1)].any(axis=0)
    if gappy.any() and np.count_nonzero(~gappy) >= 2:
        remedies.append(
            f"--drop-gappy leaves out the {gappy.sum()} of {len(gappy)} variables with such "
            f"values ({table.name_columns(gappy)})"
        )
    if not remedies and (block := _largest_block(table, gaps)):
        remedies.append(block)
    elif not np.isinf(table.values).any():
        remedies.append("`splcm fit --keep-incomplete` uses all the values that there are")
    i, j = np.argwhere(gaps)[0]
    fault = "missing" if np.isnan(table.values[i, j]) else "infinite"
    advice = ", or ".join(remedies) or "too few rows or variables are complete"
    raise ValueError(f"{table.place(i, j)}: the value is {fault}; {advice}")


def _largest_block(table: DataTable, gaps: Any) -> str | None:
    """Advice for a file that stacks several forms, each of which fills its own columns."""
    patterns = Counter(row.tobytes() for row in ~gaps)
    columns = np.frombuffer(max(patterns, key=lambda x: patterns[x] * x.count(1)), dtype=bool)
    block = table.select_rows(~gaps[:, columns].any(axis=1))
    if len(block.rows) < MIN_ROWS:
        return None
    columns = columns & ~constant_columns(block.values) & ~counters(block)
    if columns.sum() < 2 or np.count_nonzero(~columns) > 50:
        return None
    return (
        f"{option('--drop', list(compress(table.columns, ~columns)))} --drop-incomplete keeps the "
        f"largest complete part, {len(block.rows)} observations of {table.name_columns(columns)}"
    )


def without_repeats(table: DataTable) -> DataTable:
    first: dict[bytes, int] = {}
    is_first = np.array([first.setdefault(x.tobytes(), i) == i for i, x in enumerate(table.values)])
    if not is_first.all():
        table.notes.append(f"left out as repeats: {table.name_rows(~is_first)}")
    return table.select_rows(is_first)


def without_constants(table: DataTable, options: ReadOptions) -> DataTable:
    constant = constant_columns(table.values)
    if constant.any():
        names = table.name_columns(constant)
        if not options.drop_constant and options.most_variable is None:
            raise ValueError(
                f"{table.kind} {names}: constant, so without variance; --drop-constant leaves "
                f"such {table.kind}s out"
            )
        table.notes.append(f"{table.kind}s set aside as constant: {names}")
    return table.select_columns(~constant)


def most_variable(table: DataTable, count: int) -> DataTable:
    kept = np.zeros(len(table.columns), dtype=bool)
    kept[np.argsort(-np.nanvar(table.values, axis=0), kind="stable")[:count]] = True
    table.notes.append(
        f"kept the {kept.sum():,} of {len(kept):,} variables with the largest variance"
    )
    return table.select_columns(kept)


def check_height(table: DataTable) -> None:
    if (count := len(table.rows)) < MIN_ROWS:
        raise ValueError(f"too few rows: found {count}, and a covariance needs at least {MIN_ROWS}")


def check_width(table: DataTable) -> None:
    count = len(table.columns)
    if count < 2:
        raise ValueError(f"a covariance matrix needs at least 2 variables, but found {count}")
    if count > MAX_VARIABLES:
        raise ValueError(
            f"{count:,} variables are more than the limit of {MAX_VARIABLES:,}; keep fewer with "
            "--most-variable N"
            + ("; if the variables are in rows, give --transpose" if table.kind == "column" else "")
        )


def check_magnitudes(table: DataTable) -> None:
    largest = np.maximum(np.fmax.reduce(table.values), -np.fmin.reduce(table.values))
    is_extreme = (largest > 1e140) | (largest < 1e-120)
    if is_extreme.any():
        j = int(is_extreme.argmax())
        raise ValueError(
            f"{table.kind} {quoted(table.columns[j])}: values of size {largest[j]:.0e} are too "
            f"{'large' if largest[j] > 1 else 'small'} to square in floating point; rescale them"
        )
