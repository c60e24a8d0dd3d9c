"""Write a study's tables, figures and report."""

import base64
from pathlib import Path
from typing import Any

from splcm.analysis.findings import Findings
from splcm.analysis.published import CITATION
from splcm.atomic import write_text
from splcm.report import ademp, answers, cell_tables, details, escape, outputs
from splcm.report.table import write_csv, write_table
from splcm.study.asking.columns import SCORED
from splcm.study.reusing import store
from splcm.study.reusing.results import load_study
from splcm.text import without_math_marks


def write_page(path: Path, template: str, /, **context: Any) -> None:
    """Render `template`, a file in report/templates/. Every value in `context` is escaped."""
    import jinja2  # the tables, which a user waits for, do without it

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("splcm.report"),
        autoescape=True,
        finalize=escape.html,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["embedded"] = _embedded
    environment.filters["plain"] = without_math_marks
    write_text(path, environment.get_template(template).render(context))


def _embedded(png: Path) -> str:
    return "data:image/png;base64," + base64.b64encode(png.read_bytes()).decode()


def tabulate(folder: Path) -> None:
    """Write the statistics, the tables and the terminal's summary into a study's folder."""
    findings = Findings(load_study(folder))
    study = findings.results.study
    for name in outputs.statistics(study):
        write_csv(findings.exported(getattr(findings, name)), folder / f"{name}.csv")
    for name in outputs.tables(study):
        write_table(cell_tables.named(findings, name), folder / name)
    write_text(folder / outputs.DESIGN, ademp.to_latex(ademp.account(findings)))
    write_text(folder / store.HEADLINE, answers.headline(findings))


def illustrate(folder: Path, figures: Path, processes: int = 1) -> list[str]:
    """Draw a study's figures into the folder `figures`, and write its report.

    Returns a line for each of the user's figures that failed.
    """
    # These are slow to import, and the tables do without them.
    from joblib import Parallel, delayed

    from splcm.report.drawing import draw

    findings = Findings(load_study(folder))
    _ = findings.standings  # computed once here, and not for each figure
    # This figure may have to compile solvers, so it starts while the others are still to be drawn.
    entries = outputs.figures(findings.results.study).values()
    queue = sorted(entries, key=lambda entry: entry.kind != "diagonal_bias")
    drawn = Parallel(processes, "multiprocessing", batch_size=1)(
        delayed(draw)(findings, entry, figures) for entry in queue
    )
    problems = {entry.name: text for entry, text in zip(queue, drawn, strict=True) if text}
    _write_report(findings, figures, problems)
    return list(problems.values())


def write_report(folder: Path, figures: Path) -> None:
    """Write a study's report with the pictures that the folder `figures` has, and draw none."""
    _write_report(Findings(load_study(folder)), figures, problems={})


def _write_report(findings: Findings, figures: Path, problems: dict[str, str]) -> None:
    study = findings.results.study
    shown = outputs.figures(study)
    if not any(entry.name == "overview" for entry in study.chosen_figures):
        shown.pop("overview", None)  # the page opens with it as a table
    # The table that has the main metric comes first.
    main = {metric.name for metric in findings.main_metrics}
    standard = sorted(
        outputs.STANDARD_TABLES,
        key=lambda name: main.isdisjoint(cell_tables.metrics_of(findings, name)),
    )
    status = findings.replicates["status"]
    write_page(
        findings.results.folder / store.REPORT,
        "study.html",
        findings=findings,
        study=findings.study,
        figures=shown,
        pictures=figures,
        problems=problems,
        standard_tables=standard,
        failed=int((~status.isin(SCORED)).sum()),
        unconverged=int((status == "not_converged").sum()),
        account=ademp.account(findings),
        answers=answers,
        cell_tables=cell_tables,
        details=details,
        citation=Path(str(study.published)).name if study.compared_with else CITATION,
    )
