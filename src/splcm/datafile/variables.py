"""Telling a table's variables from its labels, and parsing the variables' numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from statistics import median

import numpy as np

from splcm.datafile.cells import (
    FLAGS,
    TRAILING_MINUS,
    LazyCells,
    Sheet,
    SheetRow,
    any_number,
    count_numbers,
    is_date,
    is_label_name,
    is_missing,
    is_number,
    is_whole,
    listed,
    parse_number,
    quoted,
    spread,
)
from splcm.datafile.layout import find_table
from splcm.datafile.table import DataTable, Observation, ReadOptions, matching, option
from splcm.matrices import Matrix

# Tables of official statistics print these where a value is missing.
_GAP_MARKS = {":", "..", "...", "…", "---", "----", *("*" * count for count in range(1, 13))}
_PLAIN = re.compile(r"[0-9.eE+-]*")
_THOUSANDS_OR_FRACTION = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# "1.5kg", "2 kg" and "<0.1" are measurements that need mending; "2 Jan" is a label.
_QUANTITY = re.compile(
    r"[<>≤≥~≈]? ?[+-]?\d+([.,]\d+ ?| (?![A-Z][a-z]{2}))[^\d\s]+|[<>≤≥~≈] ?[\d.,]+"
)
_SIGN_OR_SCALE = re.compile(r"[-−–kKMB]|(?i:cr|dr|bn|mn|mio|[mb]illion|thousand)\.?")
_TIME_NAME = re.compile(r"time|t|year|quarter|month|week|day|period|step", re.IGNORECASE)
# The names of columns that tell apart the rows of one date, from the longest unit to the shortest.
_PARTS_OF_DATES = "quarter|qtr|q month|mon?|mm week|wk day|dd?|doy time|hour|hr|hh minute|min"
# In a transposed table, these columns describe each gene or spectral peak and are no samples.
_ANNOTATION = re.compile(
    r"(.*[ _.])?(length|width|start|end|stop|strand|chr|chrom|chromosome)|gc([ _.]?content)?"
    r"|(.*[ _.])?(m/z|retention[ _.]?(time|index)|mol(ecular|\.)[ _.]?weight)( ?[(\[].*)?"
    r"|(?-i:mz|rt)(med|min|max)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class _Column(LazyCells):
    """The cells of one column of `rows`. A cell that is one of the `missing` codes is empty."""

    name: str
    position: int
    rows: list[SheetRow]
    missing: set[str]
    is_named: bool

    def __len__(self) -> int:
        return len(self.rows)

    def cell(self, i: int) -> str:
        cell = self.rows[i].cell(self.position)
        return "" if cell in self.missing else cell

    def place(self, i: int) -> str:
        return f"{self.rows[i].place}, column {quoted(self.name)}"


def read_variables(sheet: Sheet, options: ReadOptions, notes: list[str]) -> DataTable:
    """The table of the variables that the options choose, before any check of their values."""
    first_cells = [row.cells[0] for row in sheet.rows] if options.keep else []
    given, sheet = find_table(sheet, options, notes)
    body, names, missing = sheet.rows, _distinct(given, notes), {*options.missing, *_GAP_MARKS}
    columns = [
        _Column(name, j, body, missing, is_named=bool(given[j]) or not any(given))
        for j, name in enumerate(names)
    ]
    matching("--keep", options.keep, names + first_cells)
    groups = _groups(columns, options, notes)
    variables, labels = _choose_variables(columns, sheet.annotations, options, notes)
    unnamed = [""] * len(body)
    row_labels = list(next((c for c in labels if c.name not in options.drop), unnamed))
    row_names = _distinct(row_labels, notes) if options.transpose else []

    # In a transposed table a name may be a variable's or an observation's.
    dropped = matching("--drop", options.drop, names + row_names)
    chosen = matching("--columns", options.columns, names + row_names)
    if unwanted := [quoted(name) for name in names + row_names if name in dropped]:
        notes.append(f"left out by --drop: {listed(unwanted, limit=20)}")
    wanted = _wanted([column.name for column in variables], chosen, dropped)
    variables = [column for column, is_wanted in zip(variables, wanted, strict=True) if is_wanted]
    values = _read_numbers(variables, sheet, options, notes)
    used = [column.name for column in variables]
    if options.transpose:
        are_dates = 2 * sum(map(is_date, used)) > len(used)
        rows = [Observation(f"column {quoted(x)}", x, True, (x,) * are_dates) for x in used]
        table = DataTable(values.T, row_names, notes, rows, kind="row")
        table = table.select_columns(np.array(_wanted(row_names, chosen, dropped)))
    else:
        clock = _date_columns(columns, labels) if options.needs_dates else []
        rows = [
            Observation(row.place, label, False, tuple(c.cell(i) for c in clock), group, i)
            for i, (row, label, group) in enumerate(zip(body, row_labels, groups, strict=True))
        ]
        named = {column.name: column for column in labels if column.name not in dropped}
        table = DataTable(values, used, notes, rows, labels=named)
    table.warnings.extend(sheet.warnings)
    for reason in dict.fromkeys(sheet.doubts.values()):
        table.doubt([name for name in used if sheet.doubts.get(name) == reason], reason, options)
    return table


def _wanted(names: list[str], chosen: set[str], dropped: set[str]) -> list[bool]:
    takes_all = chosen.isdisjoint(names)
    return [(takes_all or name in chosen) and name not in dropped for name in names]


def _distinct(names: list[str], notes: list[str]) -> list[str]:
    """Names as R makes them: V3 for a third column without one, and x.1 for a second x."""
    names = [name or f"V{position}" for position, name in enumerate(names, start=1)]
    if len(set(names)) == len(names):
        return names
    taken, seen, distinct, renamed = set(names), Counter[str](), [], []
    for name in names:
        new = name
        if seen[name]:
            while (new := f"{name}.{seen[name]}") in taken:
                seen[name] += 1
            renamed.append(quoted(new))
        seen[name] += 1
        taken.add(new)
        distinct.append(new)
    if renamed:
        notes.append(f"numbered the names that repeat: {listed(renamed)}")
    return distinct


def _groups(columns: list[_Column], options: ReadOptions, notes: list[str]) -> list[str]:
    """Each row's cell in the column that --groups names. Without that option, empty strings."""
    if options.groups is None:
        return [""] * len(columns[0])
    found = matching("--groups", [options.groups], [column.name for column in columns])
    if options.transpose or found != {options.groups}:
        raise ValueError("--groups takes the name of one column, in a table that is not transposed")
    column = next(column for column in columns if column.name == options.groups)
    for i, cell in enumerate(column):
        if is_missing(cell):
            raise ValueError(f"{column.place(i)}: the group is missing; fill it in")
    if len(set(groups := list(column))) == len(groups):
        groups = without_last_numbers(groups)
        notes.append(f"grouped rows without their last number: {column[0]!r} is {groups[0]!r}")
    if len(set(groups)) in (1, len(groups)):
        raise ValueError(
            f"--groups: column {quoted(column.name)} does not divide the rows in groups"
        )
    return groups


def without_last_numbers(labels: list[str]) -> list[str]:
    """The people behind labels that number each person's rows, such as S01_1 and S01_2."""
    return [re.sub(r"[_.-]\d+$", "", label) for label in labels]


def _date_columns(columns: list[_Column], labels: list[_Column]) -> list[_Column]:
    """The column of dates, if there is one, followed by any columns of months, hours and so on."""
    label_names = {column.name for column in labels}

    def holds_dates(column: _Column) -> bool:
        name, is_label = column.name.lower(), column.name in label_names
        if is_label and re.search(r"(?<![a-z])(date|datum|timestamp)", name):
            return True
        dates = [cell for cell in spread(column) if is_date(cell) or re.match(r"Q\d\W", cell)]
        if 2 * len(dates) <= len(spread(column)):
            return False
        # Prices and identifiers near 2000 look like years, so a number needs a name to be a date.
        is_compact = column.position == 0 and is_whole(dates[0]) and len(dates[0]) >= 6
        is_spelled = is_label and not (is_number(dates[0]) and is_label_name(column.name))
        return is_compact or is_spelled or bool(_TIME_NAME.fullmatch(name)) or name == "yyyy"

    candidates = [*labels, *(c for c in columns[:20] if c.name not in label_names)]
    if (dates := next(filter(holds_dates, candidates), None)) is None:
        return []
    finer = [
        c for unit in _PARTS_OF_DATES.split() for c in columns if re.fullmatch(unit, c.name, re.I)
    ]
    return [dates, *(column for column in finer if column is not dates)]


def _choose_variables(
    columns: list[_Column], annotations: int, options: ReadOptions, notes: list[str]
) -> tuple[list[_Column], list[_Column]]:
    """The columns of variables, and the columns of labels."""
    variables: list[_Column] = []
    labels: list[_Column] = []
    set_aside = []
    kept = {*options.keep, *options.columns}
    for column in columns:
        if column.name == options.groups:
            continue
        if column.position < annotations:
            reason: str | None = "annotation" if column.is_named else "row names"
        elif options.transpose and _ANNOTATION.fullmatch(column.name):
            reason = "annotation"
        else:
            is_first = not variables and not labels
            reason = _reason_to_set_aside(column, is_first, options.transpose)
        if reason is None or column.name in kept:
            variables.append(column)
        elif column.is_named or reason != "empty":
            shown = "the first column" if reason == "row names" else quoted(column.name)
            set_aside.append(f"{shown} ({reason})")
            labels += [column] if reason != "empty" else []
    if variables and not labels and variables[0].name not in {*kept, *options.drop}:
        name = quoted(variables[0].name)
        if _may_be_identifiers(variables[0], variables[1:]):
            if options.transpose:  # It is no observation, as those resemble each other.
                labels.append(variables.pop(0))
                set_aside.append(f"{name} (identifiers)")
            else:
                remedy = option("--drop", [variables[0].name])
                notes.append(f"used {name} as a variable; if it holds identifiers, give {remedy}")
    if set_aside:
        notes.append(f"columns set aside: {listed(set_aside, limit=20)}")
    return variables, labels


def _reason_to_set_aside(column: _Column, is_first: bool, transpose: bool) -> str | None:
    """Why the column is no variable, or None if it is one.

    A column with both numbers and text is a variable, so that a typo is reported.
    """
    has_label_name = is_label_name(column.name)
    if not is_first and not has_label_name and all(map(is_number, spread(column, 4))):
        return "row numbers" if column[0] in ("0", "1") and _counts_up(column) else None
    present = [cell for cell in spread(column) if not is_missing(cell)]
    if 2 * len(present) < len(spread(column)):
        present = list(spread([cell for cell in column if not is_missing(cell)]))
    if not present:
        return "empty"
    if is_first and not column.is_named:
        return "row names"
    if is_first and has_label_name and transpose:  # Even if they are written as 7157.0.
        return "identifiers"
    numbers = [cell for cell in present if is_number(cell) or _QUANTITY.fullmatch(cell)]
    whole = all(map(is_whole, numbers))
    if whole and 2 * len(numbers) < len(present):
        return "text"
    if has_label_name and (whole or _is_sorted(numbers) or not count_numbers(numbers)):
        return "identifiers or dates"
    are_compact_dates = whole and all(len(cell) >= 6 and is_date(cell) for cell in numbers)
    may_be_times = is_first and (_TIME_NAME.fullmatch(column.name) or are_compact_dates)
    if may_be_times and _is_sorted(numbers):
        return "times"
    if is_first and column.name == "V1" and not whole and _is_evenly_spaced(column):
        return "times"
    if whole and _counts_up(column) and (is_first or int(column[0]) in (0, 1)):
        return "row numbers"
    return None


def _may_be_identifiers(first: _Column, others: Sequence[_Column]) -> bool:
    """Whether a column has distinct whole numbers, among fractions or far smaller counts."""
    if not (others and all(map(is_whole, first)) and len(set(first)) == len(first) >= 5):
        return False
    samples = [spread(column) for column in spread(others)]
    if not any(all(map(is_whole, cells)) for cells in samples):
        return True
    sizes = [median(abs(any_number(cell) or 0) for cell in cells) for cells in samples]
    # A deeply sequenced sample is large too, but is named like the other samples.
    is_named_alike = re.sub(r"\d", "", first.name) in {re.sub(r"\d", "", c.name) for c in others}
    return median(map(int, spread(first))) > (100 if is_named_alike else 10) * max(*sizes, 1)


def _is_sorted(cells: Sequence[str]) -> bool:
    values = [value for value in map(any_number, cells) if value is not None]
    return len(values) >= 5 and values in (sorted(values), sorted(values, reverse=True))


def _is_evenly_spaced(cells: Sequence[str]) -> bool:
    steps = np.diff([any_number(cell) or 0 for cell in spread(cells)])
    return len(steps) >= 5 and steps[0] > 0 and bool(np.allclose(steps, steps[0], 1e-3, 0))


def _counts_up(cells: Sequence[str]) -> bool:
    if len(cells) < 5 or not is_whole(cells[0]):
        return False
    counted = enumerate(cells, start=int(cells[0]))
    return all(is_whole(cell) and int(cell) == count for count, cell in counted)


def _read_numbers(
    columns: list[_Column], sheet: Sheet, options: ReadOptions, notes: list[str]
) -> Matrix:
    """The columns side by side, with NaN for missing values and for the codes in --missing."""
    decimal = options.decimal or _detect_decimal(columns, sheet.rows, notes)
    values = None
    if sheet.read_in_bulk and columns:
        positions = [column.position for column in columns]
        values = sheet.read_in_bulk(sheet.rows, positions, decimal, options.missing)
    if values is None:
        values = np.empty((len(sheet.rows), len(columns)))
        flagged: list[str] = []
        grouped: list[str] = []
        negated: list[str] = []
        for j, column in enumerate(columns):
            cells = list(column)
            if decimal == "." and _PLAIN.fullmatch("".join(cells)):
                with suppress(ValueError):  # The slow way below finds the cell to blame.
                    values[:, j] = [float(cell) for cell in cells]
                    continue
            if "-" not in options.flag and _has_trailing_minus(cells):
                cells = [TRAILING_MINUS.sub(r"-\1", cell) for cell in cells]
                negated.append(quoted(column.name))
            values[:, j] = _parse(column, cells, decimal, options.flag, flagged)
            grouped += [quoted(column.name)] if _has_bare_thousands(column, decimal) else []
        if flagged:
            notes.append(f"read {len(flagged)} values without their flags: {listed(flagged, 3)}")
        if negated:
            notes.append(f"read a minus after a number as its sign in {listed(negated)}")
        if grouped:
            notes.append(f"read {_other(decimal)!r} as a thousands mark in {listed(grouped)}")
    for code in options.missing:
        if (number := any_number(code)) is not None:
            # A code may have been stored in single precision.
            with np.errstate(over="ignore"):
                is_code = (values == number) | (values == float(np.float32(number)))
            values = np.where(is_code, np.nan, values)
    return values


def _detect_decimal(columns: list[_Column], body: list[SheetRow], notes: list[str]) -> str:
    """The file's decimal mark, by a vote of the cells that can be read in only one way."""
    rows, positions = spread(body, 200), [column.position for column in spread(columns)]
    cells = [cell for row in rows for cell in row.pick(positions)]
    if "," not in "".join(cells):
        return "."
    votes: Counter[str] = Counter()
    for cell in cells:
        marks = [mark for mark in ".," if parse_number(cell, mark) is not None]
        if len(marks) == 1:
            votes.update(marks)
    if votes:
        return votes.most_common(1)[0][0]
    if not any(is_whole(cell) or "." in cell for cell in cells):
        notes.append("read commas as decimal marks (--decimal '.' reads them as thousands)")
        return ","
    column, i = next((c, i) for c in columns for i, cell in enumerate(c) if "," in cell)
    raise ValueError(
        f"{column.place(i)}: the comma in {quoted(column[i])} could mark decimals "
        "or thousands; give --decimal ',' for decimals, or --decimal '.' for thousands"
    )


def _has_trailing_minus(cells: Sequence[str]) -> bool:
    """Whether the column writes -1.8 as 1.8-, as accounting programs do, and in no other way."""
    has_some = any(map(TRAILING_MINUS.fullmatch, cells))
    return has_some and not any(re.match(r"[-−–][.,]?\d", cell) for cell in cells)


def _parse(
    column: _Column, cells: list[str], decimal: str, flags: Sequence[str], flagged: list[str]
) -> list[float]:
    """The numbers in a column's cells. The places of flagged ones are added to `flagged`."""
    values = []
    for i, cell in enumerate(cells):
        if (value := parse_number(cell, decimal)) is None:
            bare = cell.strip(f"{FLAGS} ")
            for flag in sorted(flags, key=len, reverse=True):
                bare = bare.removesuffix(flag).strip()
            value = parse_number("" if bare in column.missing else bare, decimal)
            flagged.append(f"{quoted(cell)} at {column.rows[i].place}")
        if value is None:
            has_other_mark = any_number(bare) is not None
            cause = f" with the decimal mark {decimal!r}" if has_other_mark else ""
            remedy = f"if it means a missing value, give {option('--missing', [cell])}"
            if (end := re.fullmatch(r"([-+−]?[\d.,]*\d|: ) ?(\D+)", bare)) is not None:
                remedy = f"if the rest is right, {option('--flag', [end[2]])} ignores its ending"
                if _SIGN_OR_SCALE.fullmatch(end[2]):
                    remedy = "if its ending is a sign or a multiplier, write the number in full"
            raise ValueError(
                f"{column.place(i)}: {quoted(cell)} is not a number{cause}; {remedy}; otherwise "
                f"correct it, or leave out its row with --drop-row {column.rows[i].number} or its "
                f"column with {option('--drop', [column.name])}"
            )
        values.append(value)
    return values


def _has_bare_thousands(column: _Column, decimal: str) -> bool:
    """Whether a cell like 1,234 was read as a whole number. Among fractions, it is refused."""
    for i, cell in enumerate(column):
        if _other(decimal) in cell and _THOUSANDS_OR_FRACTION.fullmatch(cell.strip(FLAGS)):
            fractions = [other for other in column if decimal in other]
            if fractions and not any(_other(decimal) in other for other in fractions):
                raise ValueError(
                    f"{column.place(i)}: {quoted(cell)} does not use the decimal mark "
                    f"{decimal!r} of the rest of the column; correct it"
                )
            return True
    return False


def _other(decimal: str) -> str:
    return "," if decimal == "." else "."
