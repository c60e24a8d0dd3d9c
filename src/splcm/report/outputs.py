"""Which outputs a study has. The workflow imports this while it plans, so it stays light."""

from importlib.resources import files

from splcm.analysis.published import counterparts
from splcm.analysis.sweeps import most_factors
from splcm.study.design import MetricEntry, Study

# Each is an attribute of `Findings`, and is written as a CSV file of that name.
STATISTICS = ("summary", "paired", "agreement", "claims", "rates")
STANDARD_TABLES = ("table1", "table2", "further_metrics")
TABLE_FORMATS = ("csv", "md", "tex")
# Each is a module of `splcm.report.plots`.
FIGURES = (
    "roc",
    "agreement",
    "errors",
    "distributions",
    "timings",
    "rates",
    "roc_paper",
    "diagonal_bias",
)
FIGURE_FORMATS = ("png", "pdf")
_EXTRAS = ("rates", "roc_paper", "diagonal_bias")


def templates(page: str) -> list[str]:
    """The files from which the HTML page of that name is made."""
    names = ("page.html", "page.css", "parts.html", f"{page}.html")
    return [str(files("splcm.report") / "templates" / name) for name in names]


def statistics(study: Study) -> list[str]:
    return [name for name in STATISTICS if _applies(name, study)]


def tables(study: Study) -> list[str]:
    return [*STANDARD_TABLES, *(table.name for table in study.tables)]


def figures(study: Study) -> list[str]:
    return [name for name in FIGURES if _applies(name, study)] + list(sweep_figures(study))


def sweep_figures(study: Study) -> dict[str, MetricEntry]:
    """`sweep_METRIC` if a factor is swept, and `heatmap_METRIC` if two are."""
    found: dict[str, MetricEntry] = {}
    has_zeros = any(method.sparse for method in study.methods)
    for metric in (m for m in study.metrics if has_zeros or m.of not in ("support", "roc")):
        count = most_factors(study, [model for model in study.models if metric.applies_to(model)])
        if count >= 1:
            found[f"sweep_{metric.name}"] = metric
        if count >= 2:
            found[f"heatmap_{metric.name}"] = metric
    return found


def _applies(name: str, study: Study) -> bool:
    if name == "claims" and study.compared_with:
        return False
    if name in ("agreement", "claims"):
        return bool(counterparts(study))
    return name in study.extras or name not in _EXTRAS
