"""Which statistics, tables and figures a study has.

The workflow imports this module while it plans, so it does without pandas and Matplotlib.
"""

from collections.abc import Iterator
from dataclasses import replace

from splcm.analysis.published import counterparts
from splcm.study.asking.design import FigureEntry, MethodEntry, ModelEntry, Study
from splcm.study.reusing.store import HEADLINE

DESIGN = "ademp.tex"
# Each is an attribute of `Findings`, and is written as a CSV file of that name.
STATISTICS = ("summary", "paired", "agreement", "claims", "rates")
STANDARD_TABLES = ("table1", "table2", "further_metrics")
TABLE_FORMATS = ("csv", "md", "tex")
FIGURE_FORMATS = ("png", "pdf")
# The kinds of figure that `splcm.report.drawing` draws, with their captions.
CAPTIONS = {
    "overview": "Each method, relative to the best.",
    "errors": "The value in each replicate, and the mean with its 95% interval in black.",
    "distributions": "Every metric over the replicates. The symbol is the median, the bar is the "
    "middle half, and the line is the range.",
    "timings": "The time of one fit, tuning included, over all models. The symbol is the median, "
    "the bar is the middle half, and the line is the range.",
    "agreement": "Our mean less the published value, with a symbol for each model and size.",
    "line": "The mean with its 95% interval. A method without the parameter on the axis is a "
    "level line.",
    "heatmap": "The mean against two swept factors.",
    "rates": "The mean off-diagonal error with its 95% interval. The paper's rate holds up to a "
    "constant, so only its slope matters.",
    "roc": "The true against the false positive rate as each method's penalty falls: the mean and "
    "the range over the data sets, or each data set's curve if one ends early. Symbols mark the "
    "tuned estimates. The square-root axis spreads out the small rates.",
    "roc_paper": "Each data set's ROC curve in the paper's form, for its five methods. Paths stop "
    "past a false positive rate of 0.25, unless the study's extras have roc_paper.",
    "zeros": "The share of the replicates in which each entry is zero. If the truth varies between "
    "replicates, so that its own pattern is blurred, set truths to 1.",
    "eigenvalues": "The eigenvalues from the largest to the smallest: their median, and the middle "
    "80% of the replicates. The scale is logarithmic unless some are near zero.",
    "diagonal_bias": "The 20 estimated variances (grey) and their mean (black) for one MA(1) data "
    "set of each size. SpLCM keeps the sample variances whatever the penalty.",
}
# A figure that would be larger than this is drawn only if the study asks for it.
_MOST_PANELS, _MOST_CELLS = 36, 1000


def table_files(study: Study) -> list[str]:
    """Every file that `build.tabulate` writes into the study's folder."""
    names = [f"{name}.{suffix}" for name in tables(study) for suffix in TABLE_FORMATS]
    return [HEADLINE, DESIGN, *(f"{name}.csv" for name in statistics(study)), *names]


def figure_files(study: Study) -> list[str]:
    """Every file that `build.illustrate` writes into the folder of figures."""
    return [f"{name}.{suffix}" for name in figures(study) for suffix in FIGURE_FORMATS]


def statistics(study: Study) -> list[str]:
    is_compared = bool(counterparts(study))
    optional = {
        "agreement": is_compared,
        "claims": is_compared and not study.compared_with,
        "rates": any(figure.kind == "rates" for figure in figures(study).values()),
    }
    return [name for name in STATISTICS if optional.get(name, True)]


def tables(study: Study) -> list[str]:
    return [*STANDARD_TABLES, *(table.name for table in study.tables)]


def figures(study: Study) -> dict[str, FigureEntry]:
    """The study's own figures, and then the usual ones whose names those leave free."""
    taken = {figure.name.casefold() for figure in study.chosen_figures}
    usual = [figure for figure in _usual_figures(study) if figure.name.casefold() not in taken]
    return {
        figure.name: replace(figure, caption=figure.caption or _caption(figure))
        for figure in (*study.chosen_figures, *usual)
    }


def factors(study: Study, model: ModelEntry, method: MethodEntry | None = None) -> list[str]:
    """The swept columns, such as n or "model.rho", that change this model's data or this method."""
    sizes = {size for setting in model.settings or study.settings for size in setting.swept}
    return [*sorted(sizes), *model.point, *(method.point if method else ())]


def _caption(figure: FigureEntry) -> str:
    return figure.name if figure.origin else CAPTIONS[figure.kind]


def _usual_figures(study: Study) -> list[FigureEntry]:
    """A study with sweeps gets lines in place of a panel for each of their points."""
    lines = list(_sweep_figures(study))
    scenarios = sum(len(study.models_at(size)) for size in study.settings)
    is_small = scenarios * len(study.methods) <= _MOST_CELLS
    has_panels = is_small and scenarios <= _MOST_PANELS and not lines
    has_paths = any(m.sparse for m in study.methods) and not all(m.data for m in study.models)
    wanted = {
        "overview": is_small,
        "errors": has_panels,
        "roc": has_panels and has_paths and study.roc_replicates > 0,
        "agreement": bool(counterparts(study)),
        **dict.fromkeys(study.extras, True),
        "timings": is_small and len(study.settings) <= _MOST_PANELS,
    }
    return [*lines, *(FigureEntry(name=kind, kind=kind) for kind in wanted if wanted[kind])]


def _sweep_figures(study: Study) -> Iterator[FigureEntry]:
    """The main metric against one factor, and against as many more as show every swept model."""
    axes: dict[str, list[str]] = {}
    for name in dict.fromkeys(model.name for model in study.models):
        points = [model for model in study.models if model.name == name]
        if counts := _value_counts(study, points):
            axes.setdefault(max(counts, key=counts.__getitem__), []).append(name)
    for index, (x, models) in enumerate(axes.items()):
        name = f"sweep_{study.main_metric}" + f"_{index + 1}" * bool(index)
        yield FigureEntry(name=name, kind="line", x=x, models=models)


def _value_counts(study: Study, points: list[ModelEntry]) -> dict[str, int]:
    """How many values each factor takes for the points of one model."""
    rows = [vars(size) for size in points[0].settings or study.settings]
    rows += [entry.point for entry in (*points, *study.methods)]
    names = [name for method in study.methods for name in factors(study, points[0], method)]
    return {name: len({repr(row[name]) for row in rows if name in row}) for name in names}
