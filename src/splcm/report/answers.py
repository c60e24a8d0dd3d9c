"""The answer to a study's question, in a few sentences and in a table for the terminal."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from splcm.analysis.findings import Findings
from splcm.analysis.published import published_cells
from splcm.analysis.statistics import SCENARIO
from splcm.report import cell_tables
from splcm.report.table import ABSENT, Cell, Table, listing, number, score, to_text
from splcm.study.asking.design import TableEntry

_MOST_NAMED = 4
_WIDTH, _MOST_ROWS = 110, 24  # of the table for a terminal


def sentences(findings: Findings) -> list[str]:
    """Which method is best, and where the methods of interest stand."""
    standings, labels = findings.standings, findings.method_labels
    if not standings["place"].notna().any():
        return ["No competing method has a value of the main metric."]
    if len(findings.overall_places) == 1:
        return [f"Only {labels[findings.overall_places.index[0]]} competes in this study."]
    return [text for text in (_winners(findings), _standing(findings)) if text]


def of_interest(findings: Findings) -> list[str]:
    """The competitors that the user has added, or else the study's reference.

    A method counts as added if it is a plug-in, or if it joins a study of the paper's methods.
    """
    places, study = findings.overall_places, findings.study
    methods = [method for method in study.methods if method.name in places]
    added = [m.name for m in methods if m.origin and not m.origin.startswith("splcm.")]
    if not added and findings.published and not study.compared_with:
        in_paper = {cell.method for cell in published_cells()}
        added = [method.name for method in methods if method.use not in in_paper]
    if 0 < len(added) < len(methods):
        return [name for name in places.index if name in added]
    return [study.reference] if study.reference in places else []


def _winners(findings: Findings) -> str:
    firsts = findings.standings[findings.standings["place"] == 1]
    total = len(firsts.drop_duplicates(SCENARIO))
    wins = firsts["method"].astype(str).value_counts()
    if total == 1:
        names = _listed([findings.method_labels[method] for method in wins.index])
        return f"{names} {'is best' if len(wins) == 1 else 'are equally good'}."
    (first, count), *others = ((findings.method_labels[m], n) for m, n in wins.items())
    share = "all" if count == total else f"{count} of the"
    lead = f"{first} is best in {share} {total} combinations of model and size"
    return _listed([lead, *(f"{label} in {count}" for label, count in others)]) + "."


def _standing(findings: Findings) -> str:
    """Where the methods of interest stand. If there is only one, also how far behind it is."""
    names, places, labels = of_interest(findings), findings.overall_places, findings.method_labels
    if not names:
        return ""
    first, *others = (f"{labels[name]} comes {_ordinal(places[name])}" for name in names)
    overall = f"{first} of {len(places)} overall"
    if others:
        return _listed([overall, *others]) + "."

    standings = findings.standings
    own = standings[standings["method"] == names[0]]
    if unplaced := own["place"].isna().sum():
        where = f" in {unplaced} of the {len(own)}" if len(own) > 1 else ""
        return f"{labels[names[0]]} has no place{where}, because some of its fits have no value."
    if own["se"].isna().any():
        return f"{overall}, but one replicate cannot tell a lead from chance."
    is_level = (standings["place"] == 1) | standings["tied"]
    if (own["place"] == 1).all():
        tied = len(standings[is_level].drop(index=own.index).drop_duplicates(SCENARIO))
        if len(own) == 1:
            return "Another method is tied with it." if tied else "Its lead is clear."
        return f"Another method is tied with it in {tied}." if tied else "Its lead is always clear."

    level, (metric, *more) = is_level[own.index].sum(), findings.main_metrics
    ties = f"it is best or tied with the best in {level or 'none'} of the {len(own)}"
    if len(own) == 1:
        ties = f"it is {'' if level else 'not '}tied with the best"
    if more:
        return f"{overall}: {ties}."
    gap = score(own["difference"].abs().max(), metric)
    if cell_tables.is_relative(standings, metric):
        worst = own["ratio"].max()
        gap = f"{number(100 * (worst - 1), 0 if worst >= 1.1 else 1)}%"
    return f"{overall}: {ties}, and is {'at most ' if len(own) > 1 else ''}{gap} behind."


def lost_fits(findings: Findings) -> str:
    """A warning that names the methods with fits that give no value of the main metric."""
    rows = findings.standings
    counts = rows.assign(lost=rows["failed"] + rows["undefined"])
    counts = counts.groupby("method", observed=True)[["lost", "count"]].sum().query("lost > 0")
    phrases = [
        f"{lost:,} of {lost + kept:,} fits of {findings.method_labels[method]}"
        for method, lost, kept in counts.itertuples()
    ]
    if not phrases:
        return ""
    return f"There is no value for {_listed(phrases)}. Means leave those out, and so may flatter."


def agreement(findings: Findings) -> str:
    """One sentence on the agreement with the published values."""
    rows = findings.compared
    source = "published values" if findings.study.compared_with else "values in the paper's tables"
    agree = int((rows["verdict"] == "agrees").sum())
    if not findings.is_on_same_data:
        return f"This study agrees with {agree} of {len(rows)} {source}."
    exact = int((rows["match"] == "exact").sum())
    return (
        f"Of {len(rows)} {source}, this study matches {exact} to the printed digit, is close to "
        f"{agree - exact or 'no'} more, and differs from {len(rows) - agree or 'none'}."
    )


def headline(findings: Findings) -> str:
    """The means of the main metric, as plain text for a terminal."""
    paragraphs = [findings.partial]
    for metric in findings.main_metrics:
        layouts = (TableEntry(name="", metrics=[], methods_in=way) for way in ("columns", "rows"))
        tables = [cell_tables.means(findings, [metric.name], layout=layout) for layout in layouts]
        tables = [replace(table, caption="", note="") for table in tables]
        widths = [max(map(len, to_text(table).splitlines())) for table in tables]
        table = tables[0 if widths[0] <= max(_WIDTH, widths[1]) else 1]
        caption = f"{findings.title(metric)}; * is best."
        if min(widths) > _WIDTH or len(table.rows) > _MOST_ROWS:
            table, caption = table.panels()[0], f"{caption} The tables have more."
        note = cell_tables.legend(table.rows[:_MOST_ROWS])
        paragraphs.append(
            to_text(replace(table, caption=caption, rows=table.rows[:_MOST_ROWS], note=note))
        )
    if findings.published:
        paragraphs.append(agreement(findings))
    return "\n\n".join(filter(None, paragraphs)) + "\n"


def leaderboard(findings: Findings) -> Table:
    """Every competitor's place in every scenario, and its time, in the order of its mean place."""
    cells = findings.in_order(findings.standings, ["model"]).astype({"model": str, "method": str})
    scenarios = pd.MultiIndex.from_frame(cells[SCENARIO].drop_duplicates())
    places = cells.pivot(index="method", columns=SCENARIO, values="place")
    places = places.reindex(index=findings.overall_places.index, columns=scenarios)
    seconds = findings.replicates.groupby("method", observed=True)["seconds"].mean()

    def cell(place: float) -> Cell:
        return Cell(ABSENT if pd.isna(place) else f"{place:.0f}", bold=place == 1)

    rows: list[list[Cell | str]] = [
        [findings.method_labels[method], *map(cell, own), number(seconds[method])]
        for method, *own in places.itertuples()
    ]
    metrics = " and ".join(findings.title(metric) for metric in findings.main_metrics)
    caption = (
        f"{metrics}: the place of each method, and the mean seconds of a fit. A dash marks a "
        "method with fewer values than the others, because it failed or was not positive definite."
    )
    headings = [f"{findings.model_labels[model]} {n}×{p}" for model, n, p in scenarios]
    return listing(caption, ["Method", *headings, "Seconds"], rows, text=1)


def _listed(phrases: Sequence[str]) -> str:
    """Join the phrases as a sentence would, and count those that are too many to name."""
    *first, last = phrases
    if len(phrases) > _MOST_NAMED + 1:
        return (
            f"{', '.join(phrases[:_MOST_NAMED])}, and so on for {len(phrases) - _MOST_NAMED} more"
        )
    return f"{', '.join(first)} and {last}" if first else last


def _ordinal(place: int) -> str:
    endings = {} if place % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}
    return f"{place}{endings.get(place % 10, 'th')}"
