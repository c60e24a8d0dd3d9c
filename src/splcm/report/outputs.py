"""Which outputs a study has. The workflow imports this while it plans, so it stays light."""

from importlib.resources import files

from splcm.analysis.published import counterparts
from splcm.study.design import Study

# Each is an attribute of `Findings`, and is written as a CSV file of that name.
STATISTICS = ("summary", "paired", "agreement", "claims", "rates")
TABLES = ("table1", "table2", "further_metrics")
TABLE_FORMATS = ("csv", "md", "tex")
# Each is a module of `splcm.report.plots`.
FIGURES = ("roc", "agreement", "errors", "timings", "rates", "diagonal_bias")
FIGURE_FORMATS = ("png", "pdf")


def templates(page: str) -> list[str]:
    """The files from which the HTML page of that name is made."""
    names = ("page.html", "page.css", "parts.html", f"{page}.html")
    return [str(files("splcm.report") / "templates" / name) for name in names]


def statistics(study: Study) -> list[str]:
    return [name for name in STATISTICS if _applies(name, study)]


def figures(study: Study) -> list[str]:
    return [name for name in FIGURES if _applies(name, study)]


def _applies(name: str, study: Study) -> bool:
    if name in ("agreement", "claims"):
        return bool(counterparts(study))
    return name in study.extras or name not in ("rates", "diagonal_bias")
