"""Which statistics, tables and figures a study has.

The workflow imports this module while it plans, so it does without pandas and Matplotlib.
"""

from splcm.analysis.published import counterparts
from splcm.study.asking.design import MethodEntry, MetricEntry, ModelEntry, Study
from splcm.study.reusing.store import HEADLINE

REPORT, DESIGN = "report.html", "ademp.tex"
# Each is an attribute of `Findings`, and is written as a CSV file of that name.
STATISTICS = ("summary", "paired", "agreement", "claims", "rates")
STANDARD_TABLES = ("table1", "table2", "further_metrics")
TABLE_FORMATS = ("csv", "md", "tex")
# Each is drawn by the function of that name in `splcm.report.plots`, and has this caption.
FIGURES = {
    "overview": "The main metric of each method, relative to the best.",
    "errors": "The main metric in each replicate. The black line is the median.",
    "distributions": "Every metric over the replicates. The symbol is the median, the bar is the "
    "middle half, and the line is the range.",
    "roc": "The true against the false positive rate as each method's penalty falls. The "
    "square-root axis spreads out the small rates. Symbols mark the tuned estimates.",
    "roc_paper": "The ROC curves in the paper's form, for its five methods.",
    "agreement": "Our mean less the published value, with a dot for each model and size. A "
    "triangle is a value beyond the axis.",
    "rates": "The mean off-diagonal error with its standard error. The paper's rate holds up to a "
    "constant, so only its slope matters.",
    "diagonal_bias": "The 20 estimated variances (grey) and their mean (black) for one MA(1) data "
    "set of each size. SpLCM keeps the sample variances whatever the penalty.",
    "timings": "The median time of one fit, tuning included, over all models.",
}
# These are drawn for each metric by `splcm.report.sweep_plots`.
SWEEP_FIGURES = {
    "sweep": "The mean and its 95% interval against each swept factor.",
    "heatmap": "The mean against two swept factors.",
}
FIGURE_FORMATS = ("png", "pdf")
_EXTRAS = ("rates", "roc_paper", "diagonal_bias")


def table_files(study: Study) -> list[str]:
    """Every file that `build.tabulate` writes into the study's folder."""
    names = [f"{name}.{suffix}" for name in tables(study) for suffix in TABLE_FORMATS]
    return [HEADLINE, DESIGN, *(f"{name}.csv" for name in statistics(study)), *names]


def figure_files(study: Study) -> list[str]:
    """Every file that `build.illustrate` writes into the folder of figures."""
    return [f"{name}.{suffix}" for name in figures(study) for suffix in FIGURE_FORMATS]


def statistics(study: Study) -> list[str]:
    return [name for name in STATISTICS if _applies(name, study)]


def tables(study: Study) -> list[str]:
    return [*STANDARD_TABLES, *(table.name for table in study.tables)]


def figures(study: Study) -> list[str]:
    return [name for name in FIGURES if _applies(name, study)] + list(sweep_figures(study))


def caption(figure: str) -> str:
    return FIGURES.get(figure) or SWEEP_FIGURES[figure.partition("_")[0]]


def sweep_figures(study: Study) -> dict[str, MetricEntry]:
    """Each metric has `sweep_METRIC` if a factor is swept, and `heatmap_METRIC` too if two are."""
    found: dict[str, MetricEntry] = {}
    most_swept = max(study.methods, key=lambda method: len(method.point))
    has_zeros = any(method.sparse for method in study.methods)
    for metric in (m for m in study.metrics if has_zeros or m.of not in ("support", "roc")):
        models = [model for model in study.models if metric.applies_to(model)]
        count = max((len(factors(study, model, most_swept)) for model in models), default=0)
        if count >= 1:
            found[f"sweep_{metric.name}"] = metric
        if count >= 2:
            found[f"heatmap_{metric.name}"] = metric
    return found


def factors(study: Study, model: ModelEntry, method: MethodEntry | None = None) -> list[str]:
    """The swept columns, such as n or "model.rho", that change this model's data or this method."""
    sizes = {size for setting in model.settings or study.settings for size in setting.swept}
    return [*model.point, *sorted(sizes), *(method.point if method else ())]


def _applies(name: str, study: Study) -> bool:
    if name == "claims" and study.compared_with:
        return False
    if name in ("agreement", "claims"):
        return bool(counterparts(study))
    return name in study.extras or name not in _EXTRAS
