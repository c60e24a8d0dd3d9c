"""Draw a study's figures and write its report.

    python -m splcm.report.illustrate results/NAME figures/NAME

The report includes `diagonal_bias`, which needs the solvers and so has a job of its own.
"""

import sys
from pathlib import Path

from splcm.analysis.findings import Findings
from splcm.analysis.metrics import ERRORS
from splcm.analysis.published import CITATION
from splcm.report import grids, outputs, records, verdicts
from splcm.report.figure import save_figure
from splcm.report.page import write_page
from splcm.report.plots import agreement, errors, rates, roc, timings
from splcm.study.storing.columns import SCORED
from splcm.study.storing.results import load_study

PLOTS = {"roc": roc, "agreement": agreement, "errors": errors, "timings": timings, "rates": rates}


def illustrate(folder: Path, figures: Path) -> None:
    findings = Findings(load_study(folder))
    names = outputs.figures(findings.study)
    for name in outputs.FIGURES:
        if name not in names:  # it would describe an earlier version of the study
            for suffix in outputs.FIGURE_FORMATS:
                (figures / f"{name}.{suffix}").unlink(missing_ok=True)
        elif name in PLOTS:
            save_figure(PLOTS[name].draw(findings), figures / name)

    status = findings.replicates["status"]
    write_page(
        folder / "report.html",
        "study.html",
        findings=findings,
        study=findings.study,
        figures={name: figures / f"{name}.png" for name in names},
        failed=int((~status.isin(SCORED)).sum()),
        unconverged=int((status == "not_converged").sum()),
        grids=grids,
        records=records,
        verdicts=verdicts,
        citation=CITATION,
        errors=ERRORS,
    )


if __name__ == "__main__":
    illustrate(Path(sys.argv[1]), Path(sys.argv[2]))
