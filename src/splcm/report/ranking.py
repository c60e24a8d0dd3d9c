"""The ranking that `splcm compare` prints: one real table, judged by held-out likelihood."""

from dataclasses import replace
from typing import Any

import pandas as pd

from splcm.analysis.findings import Findings
from splcm.report.table import Table, listing, number
from splcm.study.asking.columns import SCORED
from splcm.study.reusing.results import StudyResults
from splcm.text import without_folders


def ranking(results: StudyResults) -> Table:
    """The methods by their place, each with its paired difference from the best."""
    findings = Findings(results)
    fits, standings = findings.replicates, findings.standings
    seconds = fits.groupby("method", observed=True)["seconds"].median()
    ranked = standings.dropna(subset="place").sort_values(["place", "method"])
    rows = []
    for row in ranked.itertuples():
        gap = [number(x) if row.place > 1 else "" for x in (row.difference, row.lower, row.upper)]
        rows.append(
            [f"{row.place:.0f}", row.method, number(row.mean), *gap, number(seconds[row.method])]
        )
    caption = (
        "Gain: a held-out row's log-likelihood less that under independence, over "
        f"{results.study.replicates} splits."
        "\nLower and Upper bound the 95% interval of the paired difference from the best."
    )
    names = ["Rank", "Method", "Gain", "Difference", "Lower", "Upper", "Seconds"]
    lacking = standings[standings["failed"] + standings["undefined"] > 0]
    notes = [_fault(row, fits[fits["method"] == row.method]) for row in lacking.itertuples()]
    return replace(listing(caption, names, rows, text=2), note="\n".join(notes))


def _fault(row: Any, fits: pd.DataFrame) -> str:
    """Why a method lacks a score on some splits, and what that does to its rank."""
    causes = []
    if row.failed:
        message = fits.loc[~fits["status"].isin(SCORED), "message"].iloc[0]
        cause = without_folders(str(message)).rstrip(".")
        causes.append(f"failed on {row.failed} of {len(fits)} splits ({cause})")
    if row.undefined:
        causes.append(f"was not positive definite on {row.undefined} of {len(fits)} splits")
    rank = f"is ranked on only {row.count} of the splits" if row.count else "is not ranked"
    return f"{row.method} {rank}: it {', and '.join(causes)}."
