"""The tables and figures that a study asks for, checked against what the study has."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from splcm import registry
from splcm.study.asking import columns
from splcm.study.asking.design import FigureEntry, Study, TableEntry, blaming, visible
from splcm.study.asking.parameters import Keys, pick, unknown

# The kinds of figure that `splcm.report` draws.
FIGURE_KINDS = (
    *("line", "zeros", "eigenvalues", "overview", "errors", "distributions", "roc", "roc_paper"),
    *("agreement", "rates", "diagonal_bias", "timings", "heatmap"),
)


def tables(items: list[Keys], study: Study) -> tuple[TableEntry, ...]:
    found = tuple(TableEntry(**item) for item in items)
    taken = set(columns.TAKEN_NAMES)
    for index, table in enumerate(found):
        with blaming(f"tables[{index}]"):
            _take(table.name, taken)
            _check_choices(table, table.metrics, study)
    return found


def figures(
    items: list[Any], study: Study, catalogue: registry.Catalogue
) -> tuple[FigureEntry, ...]:
    kinds = dict.fromkeys(FIGURE_KINDS) | catalogue.added(registry.Figure)
    hint = "One of your own needs @splcm.figure, and its file under `plugins`."
    found: list[FigureEntry] = []
    taken: set[str] = set()
    for index, item in enumerate(items):
        with blaming(f"figures[{index}]"):
            keys: Keys = {"name": item} if isinstance(item, str) else dict(item)
            keys.setdefault("kind", keys["name"])
            if own := pick("kind", keys["kind"], kinds, hint):
                keys["origin"] = own.origin
                keys.setdefault("caption", "" if own.label == own.name else visible(own.label))
            figure = FigureEntry(**keys)
            _take(figure.name, taken)
            _check_choices(figure, filter(None, [figure.metric]), study)
            found.append(replace(figure, x=_axis(figure, study)))
    return tuple(found)


def _take(name: str, taken: set[str]) -> None:
    """Names become file names, and some file systems ignore case."""
    if name.casefold() in taken:
        raise ValueError(f"the name {name!r} is taken by another file of the study")
    taken.add(name.casefold())


def _check_choices(exhibit: TableEntry | FigureEntry, metrics: Iterable[str], study: Study) -> None:
    # Which tuning values a method reports is known only after it has run.
    scores = [name for name in metrics if not name.startswith(columns.TUNING_PREFIX)]
    for kind, chosen, known in (
        ("metric", scores, [*(metric.name for metric in study.metrics), "seconds", "tuning.NAME"]),
        ("method", exhibit.methods, [method.name for method in study.methods]),
        ("model", exhibit.models, [model.name for model in study.models]),
    ):
        for name in chosen:
            pick(kind, name, dict.fromkeys(known), f"Only the study's `{kind}s` can be shown.")


def _axis(figure: FigureEntry, study: Study) -> str:
    """The column that `x` names. A swept parameter may go by its own name, as rho for model.rho."""
    if figure.kind != "line" or figure.origin:
        if figure.x:
            raise ValueError("only a figure of the kind `line` has an x")
        return ""
    methods = [m for m in study.methods if not figure.methods or m.name in figure.methods]
    models = [m for m in study.models if not figure.models or m.name in figure.models]
    axes = ["n", "p", *columns.swept([*models, *methods])]
    if not figure.x:
        raise ValueError(f"a line needs an x; choose from {', '.join(axes)}")
    if figure.x in axes:
        return figure.x
    matches = [axis for axis in axes if axis.partition(".")[2] == figure.x]
    if not matches:
        raise ValueError(unknown("x", figure.x, axes, "Only n, p and swept parameters vary."))
    if len(matches) > 1:
        raise ValueError(f"x could be {' or '.join(matches)}; write the one that you mean")
    return matches[0]
