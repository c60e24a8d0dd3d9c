"""Write a study's statistics and tables: `python -m splcm.report.tabulate results/NAME`."""

import sys
from pathlib import Path

from splcm.analysis.findings import Findings
from splcm.analysis.frames import write_csv
from splcm.atomic import write_text
from splcm.report import answers, grids, outputs, verdicts
from splcm.report.table import write_table
from splcm.study.storing import layout
from splcm.study.storing.results import load_study
from splcm.text import without_math_marks


def tabulate(folder: Path) -> None:
    findings = Findings(load_study(folder))
    study = findings.results.study
    for name in outputs.STATISTICS:
        if name in outputs.statistics(study):
            write_csv(findings.exported(getattr(findings, name)), folder / f"{name}.csv")
        else:  # it would describe an earlier version of the study
            (folder / f"{name}.csv").unlink(missing_ok=True)
    _remove_other_tables(folder, outputs.tables(study))
    for name in outputs.tables(study):
        grid = grids.named_table(findings, name)
        write_table(grid.whole(), folder / name, grid.parts())
    headline = answers.headline(findings)
    if findings.published:
        headline += f"Published values that agree: {verdicts.agreeing(findings.agreement)}.\n"
    write_text(folder / layout.HEADLINE, without_math_marks(headline))


def _remove_other_tables(folder: Path, names: list[str]) -> None:
    """A table that the study no longer has would keep its old numbers."""
    record = folder / ".tables"
    before = record.read_text(encoding="utf-8").split() if record.exists() else []
    for name in set(before) - set(names):
        for suffix in outputs.TABLE_FORMATS:
            (folder / f"{Path(name).name}.{suffix}").unlink(missing_ok=True)
    write_text(record, "\n".join(names))


if __name__ == "__main__":
    tabulate(Path(sys.argv[1]))
