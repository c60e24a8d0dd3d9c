"""Column names that take two or more rows, such as a field above a ticker."""

from itertools import accumulate

from splcm.datafile.cells import count_numbers, is_number, is_whole, spread
from splcm.datafile.sheet import Row


def joined_names(header: Row, rows: list[Row], numeric: list[int]) -> tuple[list[str], list[Row]]:
    """The names, and the rows that they come from.

    A neighbouring row is joined on only where that tells apart names that repeat or are left out.
    """
    used = [header]
    i = next(i for i, row in enumerate(rows) if row.number == header.number)
    variables = range(numeric[0], numeric[-1] + 1)
    if _count_distinct(used, variables) == len(variables) and all(header.pick(variables[1:])):
        return _tidied(header), used
    for k in i + 1, i - 1, i + 2, i - 2:
        if 0 <= k < len(rows) and _holds_names(rows[k], rows[k + 1 :], numeric):
            more = sorted([*used, rows[k]], key=lambda row: row.number)
            is_adjacent = more[-1].number - more[0].number < len(more)
            if is_adjacent and _count_distinct(more, variables) > _count_distinct(used, variables):
                used = more
    if len(used) == 1:
        return _tidied(header), used
    names = _join(used, max(len(row.cells) for row in used))
    below = next((row for row in rows if row.number == used[-1].number + 1), None)
    if below and not any(below.cells[1:]):  # pandas gives the index's name a row of its own.
        return [below.cells[0], *names[1:]], [*used, below]
    return names, used


def _tidied(row: Row) -> list[str]:
    return [" ".join(cell.split()) for cell in row.cells]


def _holds_names(row: Row, below: list[Row], numeric: list[int]) -> bool:
    """Words, or whole numbers above fractions or above the name of an index."""
    cells = row.pick(numeric)
    if sum(map(bool, row.cells)) < 2:
        return False
    if not count_numbers(cells):
        return True
    if not below or not all(map(is_whole, filter(is_number, cells))):
        return False
    numbers = [cell for r in spread(below) for cell in r.pick(numeric[1:]) if is_number(cell)]
    return not any(below[0].cells[1:]) or sum(map(is_whole, numbers)) < 0.05 * len(numbers)


def _join(rows: list[Row], width: int) -> list[str]:
    """A merged cell is saved in its first column only, so the upper rows are filled rightwards."""
    *upper, lowest = (_tidied(row) + [""] * (width - len(row.cells)) for row in rows)
    filled = [list(accumulate(cells, _or_left)) for cells in upper]
    return ["_".join(filter(None, parts)) for parts in zip(*filled, lowest, strict=True)]


def _or_left(left: str, cell: str) -> str:
    return cell or left


def _count_distinct(rows: list[Row], columns: range) -> int:
    names = _join(rows, max(columns.stop, *(len(row.cells) for row in rows)))
    return len({names[j] for j in columns})
