"""Write real results into the documentation: `python -m tools.publish [FILE ...]`.

Run it from the repository's root, after the studies. In README.md and docs/*.md, or in the files
named, it rewrites whatever lies between two such comments:

    <!-- BEGIN name arguments -->
    <!-- END name -->

STUDY is a folder under results/, and is `paper` if left out. These blocks show one study, and may
end with methods=a,b to show only those methods:

    ratios STUDY METRIC ...     each method's mean over that of the study's reference
    by-sweep STUDY METRIC ...   the geometric mean of those ratios, for each swept value of a method
    ranks STUDY                 the place and the time of every method

These compare one study with its published values:

    headline STUDY              one sentence, which may stand within a line
    agreement-by-method STUDY   the counts of the values that agree
    published-near STUDY        the counts of the errors that are within 10%
    published-misses STUDY      a list of the errors that are not
    beside-published STUDY METRIC ...   our means and the published values

These compare several studies in the cells for which the first has published values:

    claims STUDY ...            the verdicts on the paper's claims
    side-by-side STUDY OTHER METRIC   the published value, both means and the change
    changes STUDY OTHER         for each method, how far the other study's means move
    seeds STUDY ...             the share of agreeing cells in each study

These copy files:

    figure STUDY NAME ALT       copies figures/STUDY/NAME.png to docs/figures/ and shows it
    include PATH                the Markdown file results/PATH
    output PATH                 the text file results/PATH, as a terminal shows it

A block whose results are absent is left as it is, with a note. A block that is wrong is left too,
and the command then exits with 1.
"""

import functools
import inspect
import os
import re
import shlex
from collections.abc import Callable
from pathlib import Path

import click
import numpy as np
import pandas as pd

from splcm.analysis import agreement
from splcm.analysis.findings import Findings, label_of
from splcm.analysis.statistics import CELL, SCENARIO
from splcm.atomic import atomic_path, write_text
from splcm.report import answers, cell_tables, details, escape
from splcm.report.table import ABSENT, Cell, Column, Row, Table, listing, number, score, to_markdown
from splcm.study.reusing.results import load_study

RESULTS, FIGURES, PUBLISHED_FIGURES = Path("results"), Path("figures"), Path("docs/figures")
NEAR = 0.1  # how far a ratio to a published value may be from 1
# The contents stop at the next BEGIN, so that a forgotten END cannot swallow the text between.
_BLOCK = re.compile(
    r"(?P<begin><!-- BEGIN (?P<call>(?P<name>\S+)[^\n]*?) -->)"
    r"(?:(?P<contents>(?:(?!<!-- BEGIN ).)*?)(?P<end><!-- END (?P=name) -->))?",
    re.DOTALL,
)

Content = str | Table


@click.command(help="\b\n" + __doc__.replace("\n\n", "\n\n\b\n"))
@click.argument("pages", nargs=-1, type=click.Path(exists=True, dir_okay=False, path_type=Path))
def main(pages: tuple[Path, ...]) -> None:
    everything = [Path("README.md"), *sorted(Path("docs").glob("*.md"))]
    if problems := [problem for page in pages or everything for problem in rewrite(page)]:
        raise click.ClickException("\n".join(problems))


def rewrite(page: Path) -> list[str]:
    """Rewrite the blocks of `page`, and return a line for each block that is wrong."""
    problems = []

    def renewed(block: re.Match[str]) -> str:
        place = f"{page}: block '{block['call']}'"
        try:
            if not block["end"]:
                raise ValueError("it has no END")
            contents = render(page, *shlex.split(block["call"])).strip()
        except FileNotFoundError:
            click.echo(f"{place} is left as it is, because its results are absent.", err=True)
            return block[0]
        except (OSError, ValueError) as error:
            problems.append(f"{place}: {error}")
            return block[0]
        gap = "\n\n" if "\n" in block["contents"] + contents else ""
        return gap.join([block["begin"], contents, block["end"]])

    before = page.read_text(encoding="utf-8")
    if (after := _BLOCK.sub(renewed, before)) != before:
        write_text(page, after)
    return problems


def render(page: Path, name: str, *words: str) -> str:
    others: dict[str, Callable[..., Content]] = {
        "claims": claims,
        "side-by-side": side_by_side,
        "changes": changes,
        "seeds": seeds,
        "figure": functools.partial(figure, page),
        "include": include,
        "output": lambda path: f"```text\n{include(path).rstrip()}\n```",
    }
    if name in others:
        content = _call(others[name], *words)
    elif block := (OF_ONE_STUDY | AGAINST_PUBLISHED).get(name):
        call, _, methods = " ".join(words).partition("methods=")
        study, *rest = call.split() or ["paper"]
        findings = (_compared if name in AGAINST_PUBLISHED else _load)(study, methods)
        _check(rest, set(findings.metrics), "metric")
        content = _call(block, findings, *rest)
    else:
        names = ", ".join([*OF_ONE_STUDY, *AGAINST_PUBLISHED, *others])
        raise ValueError(f"no such block; choose from {names}")
    if isinstance(content, str):
        return content
    return to_markdown(content) if content.rows else "None."


def include(path: str) -> str:
    return (RESULTS / path).read_text(encoding="utf-8")


def figure(page: Path, study: str, name: str, alt: str) -> str:
    picture = (FIGURES / study / f"{name}.png").read_bytes()
    target = PUBLISHED_FIGURES / f"{study}_{name}.png"
    with atomic_path(target) as temporary:
        temporary.write_bytes(picture)
    return f"![{escape.markdown(alt)}]({Path(os.path.relpath(target, page.parent)).as_posix()})"


def by_sweep(findings: Findings, first: str, *others: str) -> Table:
    """A row for each method that has a sweep, and a column for each metric and swept value."""
    reference = _paired(findings).study.reference
    means = findings.summary.pivot(index=["metric", *SCENARIO], columns="method", values="mean")
    ratios = np.log(means.div(means[reference], axis=0).loc[[first, *others]])
    ratios = np.exp(ratios.groupby("metric").mean(skipna=False))
    entries = [entry for entry in findings.results.study.methods if entry.point]
    if not entries:
        raise ValueError(f"the study {findings.study.name} sweeps no parameter of a method")
    ids = {
        (label_of(entry), ", ".join(str(value) for _, value in entry.swept_values)): entry.id
        for entry in entries
    }
    labels, values = (list(dict.fromkeys(part)) for part in zip(*ids, strict=True))
    headings = [(metric, value) for metric in (first, *others) for value in values]

    def cell(label: str, metric: str, value: str) -> Cell | str:
        if (label, value) not in ids:
            return ABSENT
        alike = ratios.loc[metric, [id_ for (_, other), id_ in ids.items() if other == value]]
        text = number(alike[ids[label, value]])
        return Cell(text, bold=text == number(alike.min()))

    caption = (
        f"The mean as a multiple of that of {findings.method_labels[reference]}, averaged "
        "geometrically over the models and sizes. The lowest in each column is bold."
    )
    columns = [Column(value, findings.metrics[metric].label) for metric, value in headings]
    rows = [Row([label, *(cell(label, *heading) for heading in headings)]) for label in labels]
    return Table(caption, [Column("Method", numeric=False), *columns], rows)


def _errors(findings: Findings) -> pd.DataFrame:
    """The compared values that are no rates, and whether each is `near` the published one."""
    rows = findings.in_order(findings.compared, ["method", "model"])
    rows = rows[[not findings.metrics[name].rate for name in rows["metric"]]]
    return rows.assign(near=(rows["ratio"] - 1).abs() <= NEAR)


def published_near(findings: Findings) -> Table:
    errors = _errors(findings)
    groups = errors.groupby("method", observed=True, sort=False)
    parts = [(findings.method_labels[name], rows) for name, rows in groups] + [("All", errors)]
    lines = [
        [label, f"{rows['near'].sum()} of {len(rows)}"]
        + [number(value, 2) for value in rows["ratio"].agg(["min", "median", "max"])]
        for label, rows in parts
    ]
    names = ["Method", f"Within {NEAR:.0%}", "Least ratio", "Median ratio", "Largest ratio"]
    return listing("Our mean errors over the published ones.", names, lines, text=1)


def beside_published(findings: Findings, first: str, *others: str) -> Table:
    metrics, cells = [first, *others], {}
    for key, row in cell_tables.by_key(findings, findings.compared, metrics):
        values = (score(x, findings.metrics[row.metric]) for x in (row.mean, row.published))
        cells[key] = Cell(" / ".join(values))
    return cell_tables.arranged(findings, "Our mean / the published value.", metrics, cells)


def published_misses(findings: Findings) -> Table:
    lines = [
        [*details.place(findings, row), findings.metrics[row.metric].label]
        + [number(value) for value in (row.mean, row.published, row.ratio)]
        for row in _errors(findings).query("not near").itertuples()
    ]
    names = [*details.PLACE, "Metric", "Our mean", "Published", "Ratio"]
    return listing(f"Errors more than {NEAR:.0%} from the published value.", names, lines, text=4)


def claims(first: str = "paper", *others: str) -> Table:
    findings = _compared(first)
    cells = findings.agreement[[*CELL, "metric"]]
    tests = {
        name: agreement.claims(_load(name).replicates, _load(name).summary.merge(cells))
        for name in others
    }
    return details.claims(findings, {first if others else "Verdict": findings.claims} | tests)


def side_by_side(first: str, other: str, metric: str) -> Table:
    """Only the methods whose means differ between the two studies are shown."""
    rows, metrics = _both(first, other).query("metric == @metric"), [metric]
    _check(metrics, set(_load(first).metrics), "metric")
    moved = rows.loc[rows["change"].abs() > 1e-9, "method"].astype(str).unique()
    findings = _compared(first, methods=",".join(moved))
    cells = {}
    for key, row in cell_tables.by_key(findings, rows, metrics):
        entry = findings.metrics[row.metric]
        values = " / ".join(score(x, entry) for x in (row.published, row.mean, row.other))
        cells[key] = Cell(f"{values} ({_change(row.change, entry.rate)})")
    caption = (
        f"The published value / the mean in “{first}” / the mean in “{other}”, "
        "and the change between those two means."
    )
    return cell_tables.arranged(findings, caption, metrics, cells)


def changes(first: str, other: str) -> Table:
    findings, rows = _compared(first), _both(first, other)
    metrics = [metric for name, metric in findings.metrics.items() if name in set(rows["metric"])]
    theirs = agreement.agreement_on_same_data(_load(other).summary, findings.published)

    def spread(method: str, metric: str, is_rate: bool) -> str:
        own = rows.loc[(rows["method"] == method) & (rows["metric"] == metric), "change"].dropna()
        ends = dict.fromkeys(_change(end, is_rate) for end in own.agg(["min", "max"]))
        return " to ".join(ends) if len(own) else ABSENT

    def exact(method: str, verdicts: pd.DataFrame) -> str:
        matches = verdicts.loc[verdicts["method"] == method, "match"]
        return f"{(matches == 'exact').sum()} of {len(matches)}"

    lines = [
        [label, exact(name, findings.agreement), exact(name, theirs)]
        + [spread(name, metric.name, metric.rate) for metric in metrics]
        for name, label in findings.method_labels.items()
        if name in set(rows["method"])
    ]
    caption = (
        "The published values that each study matches to the printed digit, and the range of the "
        f"changes in the means from “{first}” to “{other}”."
    )
    names = ["Method", f"Exact in {first}", f"Exact in {other}", *(m.label for m in metrics)]
    return listing(caption, names, lines, text=1)


def _both(first: str, other: str) -> pd.DataFrame:
    """The first study's compared cells, with the `other` study's mean and the `change` to it."""
    findings = _compared(first)
    theirs = _load(other).summary[[*CELL, "metric", "mean"]].rename(columns={"mean": "other"})
    rows = findings.compared.merge(theirs)
    is_rate = rows["metric"].map(lambda name: findings.metrics[name].rate)
    return rows.assign(change=(rows["other"] - rows["mean"]) / rows["mean"].mask(is_rate, 1))


def _change(change: float, is_rate: bool) -> str:
    return number(change, 3, "+") if is_rate else f"{number(100 * change, 1, '+')}%"


def seeds(first: str, *others: str) -> Table:
    studies = [_compared(name) for name in (first, *others)]
    counts = [details.agreement_counts(findings, findings.compared) for findings in studies]
    if any(list(row) != list(counts[0]) for row in counts):
        raise ValueError("the paper's own data sets are judged differently from other seeds")
    rows = [[str(f.study.seed), *row.values()] for f, row in zip(studies, counts, strict=True)]
    return listing("", ["Seed", *counts[0]], rows, text=1)


def _paired(findings: Findings) -> Findings:
    _check([findings.study.reference], set(findings.method_labels), "reference")
    return findings


OF_ONE_STUDY: dict[str, Callable[..., Content]] = {
    "ratios": lambda f, metric, *more: cell_tables.ratios(_paired(f), [metric, *more]),
    "by-sweep": by_sweep,
    "ranks": answers.leaderboard,
}
AGAINST_PUBLISHED: dict[str, Callable[..., Content]] = {
    "headline": answers.agreement,
    "agreement-by-method": lambda findings: details.agreement_by(findings, "method"),
    "published-near": published_near,
    "beside-published": beside_published,
    "published-misses": published_misses,
}


@functools.cache
def _load(name: str, methods: str = "") -> Findings:
    results, chosen = load_study(RESULTS / name), methods.split(",") if methods else []
    _check(chosen, {method.name for method in results.study.methods}, "method")
    return Findings(results).only(chosen)


def _compared(name: str, methods: str = "") -> Findings:
    findings = _load(name, methods)
    if not findings.published:
        raise ValueError(f"the study {name} has no published counterpart")
    return findings


def _check(names: list[str], known: set[str], kind: str) -> None:
    if unknown := set(names) - known:
        raise ValueError(f"the {kind} {min(unknown)} is not one of {', '.join(sorted(known))}")


def _call(function: Callable[..., Content], *arguments: object) -> Content:
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError as error:
        raise ValueError(error) from None
    return function(*arguments)


if __name__ == "__main__":
    main()
