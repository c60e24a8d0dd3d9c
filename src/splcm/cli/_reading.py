"""The options that say how to read a table. Their names are the fields of `ReadOptions`."""

from collections.abc import Callable
from typing import Any

import click

_OPTIONS = [
    click.option(
        "--transpose", is_flag=True, help="The variables are in rows, as genes often are."
    ),
    click.option("--drop", multiple=True, metavar="NAME", help="Leave out a column, or a pattern."),
    click.option(
        "--keep", multiple=True, metavar="NAME", help="Use a column that looks like an ID."
    ),
    click.option("--drop-incomplete", is_flag=True, help="Leave out rows with missing values."),
    click.option("--drop-constant", is_flag=True, help="Leave out columns that never vary."),
    click.option("--header/--no-header", default=None, help="Whether the columns have names."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--encoding", metavar="NAME", help="The text encoding, such as cp1250."),
    click.option("--sheet", metavar="NAME", help="The sheet, object or zipped file to read."),
    click.option("--columns", multiple=True, metavar="NAME", help="Use only these, such as 'Q*'."),
    click.option(
        "--drop-row",
        multiple=True,
        metavar="LINE",
        help="Leave out a row, by its line (7 or 7-9) or its label.",
    ),
    click.option("--drop-gappy", is_flag=True, help="Leave out variables with missing values."),
    click.option("--drop-repeated", is_flag=True, help="Keep one of each set of identical rows."),
    click.option(
        "--missing", multiple=True, metavar="CODE", help="A code for missing, such as -99."
    ),
    click.option(
        "--transform",
        type=click.Choice(["log", "log1p", "differences", "returns", "log-returns", "ranks"]),
        help="Transform each variable first.",
    ),
    click.option(
        "--most-variable",
        type=click.IntRange(2),
        metavar="N",
        help="Keep the N variables with the largest variance.",
    ),
    click.option("--as-is", is_flag=True, help="Use rows and values that do not look like data."),
]


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command
