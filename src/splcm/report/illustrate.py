"""Draw a study's figures and write its report.

    python -m splcm.report.illustrate results/NAME figures/NAME [PROCESSES]

The report includes `diagonal_bias`, which needs the solvers and so has a job of its own.
"""

import importlib
import sys
from pathlib import Path

from joblib import Parallel, delayed

from splcm.analysis.findings import Findings
from splcm.analysis.published import CITATION
from splcm.report import answers, grids, outputs, ranks, records, verdicts
from splcm.report.figure import save_figure
from splcm.report.page import write_page
from splcm.report.plots import sweeps
from splcm.study.storing.columns import SCORED
from splcm.study.storing.results import load_study


def illustrate(folder: Path, figures: Path, processes: int = 1) -> None:
    findings = Findings(load_study(folder))
    study = findings.results.study
    names = outputs.figures(study)
    for pattern in *outputs.FIGURES, "sweep_*", "heatmap_*":
        for suffix in outputs.FIGURE_FORMATS:
            for path in figures.glob(f"{pattern}.{suffix}"):
                if path.stem not in names:  # it would describe an earlier version of the study
                    path.unlink()
    drawn = [name for name in names if name != "diagonal_bias"]
    shares = [drawn[start::processes] for start in range(processes)]
    Parallel(processes, "multiprocessing")(delayed(_draw)(findings, s, figures) for s in shares)

    status, pictures = findings.replicates["status"], {n: figures / f"{n}.png" for n in names}
    write_page(
        folder / "report.html",
        "study.html",
        findings=findings,
        study=findings.study,
        figures={name: path for name, path in pictures.items() if path.exists()},
        sweep_figures=outputs.sweep_figures(study),
        tables=outputs.tables(study),
        failed=int((~status.isin(SCORED)).sum()),
        unconverged=int((status == "not_converged").sum()),
        answers=answers,
        ranks=ranks,
        grids=grids,
        records=records,
        verdicts=verdicts,
        citation=study.published if study.compared_with else CITATION,
    )


def _draw(findings: Findings, names: list[str], figures: Path) -> None:
    of_sweeps = outputs.sweep_figures(findings.results.study)
    for name in names:
        if name in of_sweeps:
            draw = sweeps.curves if name.startswith("sweep_") else sweeps.heat_maps
            figure = draw(findings, findings.metrics[of_sweeps[name].name])
        else:
            figure = importlib.import_module(f"splcm.report.plots.{name}").draw(findings)
        save_figure(figure, figures / name)


if __name__ == "__main__":
    illustrate(Path(sys.argv[1]), Path(sys.argv[2]), *map(int, sys.argv[3:]))
