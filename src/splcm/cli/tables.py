"""The commands that read a user's table. They import NumPy late, so that `--help` is quick."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

plugin_option = click.option(
    "--plugin",
    "plugins",
    multiple=True,
    metavar="FILE",
    help="A .py or .R file of plug-ins. May be repeated.",
)
# The names of these options are the fields of `ReadOptions`.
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
        type=click.Choice(
            ["log", "log1p", "differences", "returns", "log-returns", "ranks", "clr"]
        ),
        help="Transform the variables first. clr is for shares of a whole.",
    ),
    click.option(
        "--most-variable",
        type=click.IntRange(2),
        metavar="N",
        help="Keep the N variables with the largest variance.",
    ),
    click.option("--as-is", is_flag=True, help="Use the rows and values as they are, unchecked."),
    click.option("--flag", multiple=True, metavar="TEXT", help="Ignore this after a number."),
    click.option("--sort-dates", is_flag=True, help="Put the rows in the order of their dates."),
    click.option(
        "--pseudocount",
        type=click.FloatRange(0, min_open=True),
        metavar="X",
        help="Add this to every value before log or clr.",
    ),
    click.option(
        "--correlations",
        type=click.Choice(["lower", "upper"]),
        help="Read only this triangle of a matrix, with 1 on the diagonal.",
    ),
]
_effective_n = click.option(
    "--effective-n",
    type=click.IntRange(2),
    metavar="N",
    help="The rows are dependent, and worth N independent ones.",
)
_from_covariance = click.option(
    "--from-covariance",
    type=click.IntRange(2),
    metavar="N",
    help="DATA is the covariance or correlation matrix of N observations.",
)
_groups = click.option(
    "--groups",
    metavar="NAME",
    help="The column that says which rows belong together, such as a person's visits.",
)
_OUTPUT = click.Path(dir_okay=False, readable=False, path_type=Path)


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


@click.command()
@click.argument("data", type=click.Path(allow_dash=True, readable=False))
@click.option("--method", metavar="NAME", help="See `splcm methods`. [stacked]")
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="A parameter such as penalty=mcp, or the solver's tol or max_iter. May be repeated.",
)
@plugin_option
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="For resampling. [0]")
@click.option("--jobs", type=click.IntRange(1), default=1, metavar="N", help="Threads to use. [1]")
@click.option("--out", "-o", type=_OUTPUT, help="Write the matrix here, not to standard output.")
@click.option(
    "--matrix",
    type=click.Choice(["covariance", "correlation", "precision", "partial-correlation"]),
    default="covariance",
    help="Which matrix to write. [covariance]",
)
@click.option("--edges", type=_OUTPUT, help="Write the non-zero pairs as CSV.")
@click.option("--heatmap", type=_OUTPUT, help="Draw the clustered correlations (png, pdf, svg).")
@click.option("--tuning-plot", type=_OUTPUT, help="Draw the BIC or cross-validation path.")
@click.option("--loadings", type=_OUTPUT, help="Write the loadings of splcm_cv's factors as CSV.")
@click.option("--sparse-part", type=_OUTPUT, help="Write the covariance that those factors leave.")
@_effective_n
@_from_covariance
@click.option(
    "--keep-incomplete",
    "keep_gaps",
    is_flag=True,
    help="Use rows with missing values, by EM. The method is then splcm_cv.",
)
@_groups
@reading_options
def fit(
    data: str,
    method: str | None,
    settings: tuple[str, ...],
    plugins: tuple[str, ...],
    seed: int,
    jobs: int,
    out: Path | None,
    matrix: str,
    edges: Path | None,
    heatmap: Path | None,
    tuning_plot: Path | None,
    loadings: Path | None,
    sparse_part: Path | None,
    effective_n: int | None,
    from_covariance: int | None,
    **reading: Any,
) -> None:
    """Estimate the covariance matrix of a table.

    DATA has a row for each observation and a column for each variable. It is text, a workbook, a
    Parquet, NumPy, Stata, SPSS, R or MATLAB file, or - for standard input. Its format and layout
    are detected. The matrix is written as CSV, and a summary goes to standard error. Options that
    take a NAME, LINE or CODE of the table may be repeated.

    The default method is the stack. It is SpLCM if an option needs that, or if there are fewer
    than 15 rows. Failed runs are left out, and a series or repeated people are allowed for.
    """
    from splcm.cli.outputs import check_outputs, matrix_rows, write_outputs
    from splcm.datafile import ReadOptions, read_matrix, read_table

    if plugins and method is None:
        raise ValueError("--plugin only makes its methods available; choose one with --method")
    if (loadings or sparse_part) and method not in (None, "splcm_cv"):
        raise ValueError("--loadings and --sparse-part need --method splcm_cv")
    if reading["keep_gaps"] and reading["drop_incomplete"]:
        raise ValueError("give either --keep-incomplete or --drop-incomplete")
    if reading["keep_gaps"] or loadings or sparse_part:
        method = method or "splcm_cv"
    values = [setting.partition("=")[2].strip() for setting in settings]
    check_outputs(
        data,
        {"--out": out, "--edges": edges, "--loadings": loadings, "--sparse-part": sparse_part},
        {"--heatmap": heatmap, "--tuning-plot": tuning_plot},
        [*plugins, *(value[1:] for value in values if value.startswith("@"))],
    )
    table = (read_matrix if from_covariance else read_table)(data, ReadOptions(**reading))

    # A file that is refused has not waited for the solvers to load.
    from splcm.cli.estimate import Request, estimate

    request = Request(
        method,
        plugins,
        settings,
        seed,
        jobs,
        effective_n,
        from_covariance,
        draws_tuning=bool(tuning_plot),
        as_is=reading["as_is"],
    )
    result = estimate(table, request)
    tables = {out: matrix_rows(getattr(result, matrix.replace("-", "_")), table.columns)}
    if edges:
        tables[edges] = result.edges()
    if loadings:
        factors = [f"factor_{k + 1}" for k in range(result.loadings.shape[1])]
        tables[loadings] = matrix_rows(result.loadings, table.columns, factors)
    if sparse_part:
        tables[sparse_part] = matrix_rows(result.graph, table.columns)
    drawings = [(heatmap, result.heatmap), (tuning_plot, result.tuning_plot)]
    summary = result.summary()
    write_outputs(tables, {path: draw() for path, draw in drawings if path})
    click.echo(summary, err=True)


@click.command()
@click.argument("data", type=click.Path(allow_dash=True, readable=False))
@click.option(
    "--fdr",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    default=0.1,
    help="The false discovery rate at which pairs are counted and drawn. [0.1]",
)
@click.option("--out", "-o", type=_OUTPUT, help="Write the pairs here, not to standard output.")
@click.option("--network", type=_OUTPUT, help="Draw the pairs that were found (png, pdf, svg).")
@click.option(
    "--sharpen/--no-sharpen",
    default=True,
    help="Whether to use the other zeros, or only the usual t-test of each correlation.",
)
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="For the sampler. [0]")
@_effective_n
@_from_covariance
@_groups
@reading_options
def pairs(
    data: str,
    fdr: float,
    out: Path | None,
    network: Path | None,
    sharpen: bool,
    seed: int,
    effective_n: int | None,
    from_covariance: int | None,
    **reading: Any,
) -> None:
    """Test which pairs of a table's variables are correlated.

    DATA is read as by `splcm fit`. Every pair is written as CSV, from the surest to the least sure,
    with its correlation, a 95% interval, a p-value and a q-value. The pairs found are those whose
    q is at most the false discovery rate.

    A series, repeated people, and skewed or mostly zero columns are found and allowed for. The
    summary says what was done, and which correlation is reported.
    """
    from splcm.cli.outputs import check_outputs, write_outputs
    from splcm.datafile import ReadOptions, read_matrix, read_table

    check_outputs(data, {"--out": out}, {"--network": network})
    table = (read_matrix if from_covariance else read_table)(data, ReadOptions(**reading))

    from splcm.cli.pairs import PairRequest, find_pairs

    request = PairRequest(fdr, sharpen, seed, effective_n, from_covariance, reading["as_is"])
    result = find_pairs(table, request)
    write_outputs({out: result.lines()}, {network: result.network()} if network else {})
    click.echo(result.summary(), err=True)


@click.command()
@click.argument("data", type=click.Path(allow_dash=True, readable=False))
@click.option(
    "--method",
    "methods",
    multiple=True,
    metavar="NAME",
    help="Compare only these; see `splcm methods`. May be repeated.",
)
@plugin_option
@click.option(
    "--splits", type=click.IntRange(2), default=10, metavar="N", help="Random splits. [10]"
)
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="For the splits. [0]")
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Cores to use. [all]")
@click.option("--name", metavar="NAME", help="Write to results/NAME/. [compare_DATA]")
@_groups
@reading_options
def compare(
    data: str,
    methods: tuple[str, ...],
    plugins: tuple[str, ...],
    splits: int,
    seed: int,
    jobs: int | None,
    name: str | None,
    **reading: Any,
) -> None:
    """Rank the estimators by how well they predict held-out rows of a table.

    DATA is read as by `splcm fit`. Each split fits every method to four fifths of the rows, and
    scores the Gaussian likelihood of the rest. The ranking goes to standard output. This is a
    study like any other, so finished fits are kept and an interrupted comparison resumes.
    """
    from splcm.cli.comparison import prepare, run_study
    from splcm.report.ranking import ranking
    from splcm.report.table import to_text, write_table
    from splcm.study.reusing.results import load_study

    file, summary = prepare(data, reading, methods, plugins, splits, seed, name)
    click.echo(summary, err=True)
    if status := run_study(file, jobs):
        raise click.exceptions.Exit(status)
    table = ranking(load_study(file.parent))
    write_table(table, file.parent / "ranking")
    click.echo(to_text(table))
    click.echo(f"\nSaved as {file.parent}/ranking.csv. For a report: splcm run {file}", err=True)
