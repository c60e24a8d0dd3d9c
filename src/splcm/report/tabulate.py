"""Write a study's statistics and tables: `python -m splcm.report.tabulate results/NAME`."""

import sys
from pathlib import Path

from splcm.analysis.findings import Findings
from splcm.analysis.frames import write_csv
from splcm.report import outputs
from splcm.report.grids import named_table
from splcm.report.table import write_table
from splcm.study.storing.results import load_study


def tabulate(folder: Path) -> None:
    findings = Findings(load_study(folder))
    for name in outputs.STATISTICS:
        if name in outputs.statistics(findings.study):
            write_csv(getattr(findings, name), folder / f"{name}.csv")
        else:  # it would describe an earlier version of the study
            (folder / f"{name}.csv").unlink(missing_ok=True)
    for name in outputs.TABLES:
        grid = named_table(findings, name)
        write_table(grid.whole(), folder / name, grid.parts())


if __name__ == "__main__":
    tabulate(Path(sys.argv[1]))
