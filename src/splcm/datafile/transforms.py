"""What --transform does to the variables, and the order of dates that changes depend on."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from splcm.datafile.cells import MONTHS, any_number, quoted
from splcm.datafile.table import CHANGES, DataTable, ReadOptions, drop_option
from splcm.matrices import Matrix

_Moment = tuple[float, ...]  # The year, month, day, hour and so on, which sort as time runs.
_FIELD = re.compile(rf"(?<=:\d\d:)\d\d\.\d+|\d+|(?<![a-z])(?:{MONTHS})")
_TWELVE_HOURS = re.compile(r"(\d+)(:[\d:.]+)? ?([ap])\.?m\b")


def transformed(table: DataTable, options: ReadOptions) -> DataTable:
    """Logarithms are natural. A change is missing if either of its two values is.

    The centred log-ratio, clr, is log x_ij minus the mean of row i's logarithms.
    """
    name, values = options.transform, table.values
    match name:
        case "log" | "clr":
            values = values + (options.pseudocount or 0)
            remedy = f"; if zeros are values too small to see, add {pseudocount_option(values)}"
            remedy = "" if (values < 0).any() or not (values > 0).any() else remedy
            _refuse(table, values <= 0, f"{name} needs positive values{remedy}")
            values = np.log(values)
            if name == "clr":
                _refuse(table, np.isnan(values), "clr needs whole rows; give --drop-incomplete")
                values -= values.mean(axis=1, keepdims=True)
        case "log-returns" | "returns":
            _refuse(table, values <= 0, f"{name} need positive values")
            values = values if name == "returns" else np.log(values)
        case "log1p":
            _refuse(table, values <= -1, "log1p needs values above -1")
            values = np.log1p(values)
        case "ranks":
            from scipy.stats import rankdata

            values = rankdata(values, axis=0, nan_policy="omit")
        case _ if name != "differences":
            raise ValueError(f"there is no transform {name!r}")
    table.notes.append(f"transformed the variables to {name}")
    if name not in CHANGES:
        return replace(table, values=values)
    with np.errstate(invalid="ignore"):  # An infinite value is reported later.
        changes = np.diff(values, axis=0) / (values[:-1] if name == "returns" else 1)
    return replace(table, values=changes, rows=table.rows[1:], holds_changes=True)


def in_blocks(table: DataTable, count: int) -> DataTable:
    """The table with runs of consecutive rows as its groups."""
    n = len(table.rows)
    if not isinstance(count, int) or not 2 <= count <= n:
        raise ValueError(f"blocks must be a whole number from 2 to the {n} rows, not {count!r}")
    rows = [row._replace(group=f"block {i * count // n}") for i, row in enumerate(table.rows)]
    return replace(table, rows=rows)


def pseudocount_option(values: Matrix) -> str:
    """The option that adds half the smallest positive value, a common stand-in for zero."""
    return f"--pseudocount {values.min(initial=np.inf, where=values > 0) / 2:.2g}"


def _refuse(table: DataTable, outside: NDArray[np.bool_], reason: str) -> None:
    if outside.any():
        i, j = np.argwhere(outside)[0]
        raise ValueError(f"{table.place(i, j)} holds {table.values[i, j]:g}, but {reason}")


def oldest_first(table: DataTable, options: ReadOptions) -> DataTable:
    """The rows in the order of their dates, which must run forwards or backwards without repeats.

    Whether 01/02 is in January or February is not guessed. One of the readings that fit every
    date must put the rows in order, and --sort-dates needs all of those readings to agree.
    """
    rows = table.rows
    readings = _readings([row.date for row in rows]) if rows[0].date else []
    if not readings or 2 * readings[0].count(()) > len(rows):
        if options.sort_dates:
            raise ValueError("found no dates to sort by; write them as 2024-01-31")
        table.notes.append("found no dates to check, so the first row is taken to be the oldest")
        return table

    def steps(moments: list[_Moment]) -> list[int]:
        return [(later > earlier) - (later < earlier) for earlier, later in pairwise(moments)]

    def shown(i: int) -> str:
        return f"{rows[i].place} ({quoted(' '.join(rows[i].date))})"

    moments = max(readings, key=lambda reading: abs(sum(steps(reading))))
    direction = -1 if sum(steps(moments)) < 0 else 1
    faults = [i + 1 for i, step in enumerate(steps(moments)) if step != direction]
    first: dict[_Moment, int] = {}
    repeats = [i for i, moment in enumerate(moments) if first.setdefault(moment, i) != i]
    otherwise = "if the rows do follow each other in time, give --as-is"
    if () in moments and not options.as_is:
        i = moments.index(())
        raise ValueError(f"{shown(i)} has no date; add it, or give {rows[i].drop_option}")
    if repeats and not options.as_is:
        remedy = f"keep the first of each with {drop_option([rows[i] for i in repeats])}"
        if 2 * len(repeats) >= len(rows) or len(remedy) > 300:
            remedy = "give each date one row, with a column for each series"
        original = rows[first[moments[repeats[0]]]].place
        raise ValueError(
            f"{shown(repeats[0])} repeats the date of {original}; {remedy}; {otherwise}"
        )
    if faults and options.sort_dates:
        order, *others = (sorted(range(len(rows)), key=each.__getitem__) for each in readings)
        if any(other != order for other in others):
            raise ValueError("the days cannot be told from the months; write dates as 2024-01-31")
        table.notes.append("sorted the rows by date")
        return replace(table, values=table.values[order], rows=[rows[i] for i in order])
    if faults and not options.as_is:
        raise ValueError(
            f"the dates are out of order: {shown(faults[0])} follows {shown(faults[0] - 1)}; "
            f"give --sort-dates; {otherwise}"
        )
    if direction > 0 or 1 in steps(moments):
        return table
    table.notes.append("the dates run backwards, so the rows were reversed")
    return replace(table, values=table.values[::-1], rows=rows[::-1])


def _readings(dates: list[tuple[str, ...]]) -> list[list[_Moment]]:
    """The dates under each order of day, month and year that fits the most of them.

    A date that does not fit is an empty tuple. A year of two digits is never read first, because
    dates such as 31/01/24 that were sorted as text would then seem to be in order.
    """
    parsed = []
    for text, *finer in dates:
        if re.search(r":\d\d[+-]\d\d:?\d\d$", text):  # The offset changes with summer time.
            with suppress(ValueError):
                text = str(datetime.fromisoformat(text).astimezone(UTC))
        day, *clock = re.split(r"[ T,]+(?=\d\d?:\d\d)", text, maxsplit=1)
        parsed.append((day, _fields(day), _fields(" ".join([*clock, *finer]))))

    def moment(day: str, fields: _Moment, rest: _Moment, order: str) -> _Moment:
        if order == "number":  # A decimal year, or a count of days or seconds.
            return () if (number := any_number(day)) is None else (number, *rest)
        if order == "year first":
            return (*fields, *rest) if fields and fields[0] > 999 else ()
        parts = {"y": 0.0, "d": 1.0} | dict(zip(order, fields, strict=False))
        if len(fields) != len(order) or parts["m"] > 12 or parts["d"] > 31:
            return ()
        century = 0 if parts["y"] > 99 else 2000 if parts["y"] < 40 else 1900
        return (century + parts["y"], parts["m"], parts["d"], *rest)

    orders = ["year first", "number", "mdy", "dmy", "my"]
    orders += ["md", "dm"] if re.search(MONTHS, dates[0][0].lower()) else []
    readings = [[moment(*each, order) for each in parsed] for order in orders]
    fewest = min(reading.count(()) for reading in readings)
    return [reading for reading in readings if reading.count(()) == fewest]


def _fields(text: str) -> _Moment:
    """The numbers in a date or a time, with months' names as numbers and hours from 0 to 23."""
    text = text.lower()
    text = _TWELVE_HOURS.sub(lambda m: f"{int(m[1]) % 12 + 12 * (m[3] == 'p')}{m[2] or ''}", text)
    found = _FIELD.findall(text)
    return tuple(MONTHS.split("|").index(x) + 1 if x.isalpha() else float(x) for x in found)
