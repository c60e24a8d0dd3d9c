"""The answer to a study's question, in a few sentences and in a table for the terminal."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from splcm.analysis.findings import Findings
from splcm.analysis.published import published_cells
from splcm.analysis.statistics import SCENARIO, replicates_to_settle
from splcm.report import cell_tables
from splcm.report.table import ABSENT, Cell, Table, listing, number, score, to_text
from splcm.study.asking.design import TableEntry

_MOST_NAMED = 4
_WIDTH, _MOST_ROWS = 110, 24  # of the table for a terminal


def sentences(findings: Findings) -> list[str]:
    """Which method is best, where the methods of interest stand, and what would settle a tie."""
    if len(contests := max(map(findings.contests, findings.main_metrics), key=len)) > 1:
        entries = findings.results.study.methods
        groups = ([*dict.fromkeys(m.name for m in entries if m.id in ids)] for ids in contests)
        of_covariance, of_inverse = (" ".join(_verdict(findings.only(own))) for own in groups)
        return [f"On the covariance's zeros: {of_covariance}", f"On the inverse's: {of_inverse}"]
    return _verdict(findings)


def _verdict(findings: Findings) -> list[str]:
    if findings.standings["place"].isna().all():
        return ["No competing method has a value of the main metric."]
    if len(findings.overall_places) == 1:
        return [f"Only {findings.method_labels[findings.overall_places.index[0]]} competes here."]
    texts = _winners(findings), _winners_failures(findings), _standing(findings), _cost(findings)
    return list(filter(None, texts))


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
    total = len(findings.standings.drop_duplicates(SCENARIO))
    wins = firsts["method"].astype(str).value_counts()
    if wins.empty:
        return "No method is best: each loses to another on the replicates that both have."
    if total == 1:
        names = listed([findings.method_labels[method] for method in wins.index])
        return f"{names} {'is best' if len(wins) == 1 else 'are equally good'}."
    (first, count), *others = ((findings.method_labels[m], n) for m, n in wins.items())
    share = "all" if count == total else f"{count} of the"
    lead = f"{first} is best in {share} {total} combinations of model and size"
    return listed([lead, *(f"{label} in {count}" for label, count in others)]) + "."


def _winners_failures(findings: Findings) -> str:
    """The fits that give no value in the cells where their method is best."""
    phrases = _lost(findings, findings.standings[findings.standings["place"] == 1])
    if not phrases:
        return ""
    return f"That leaves out {listed(phrases)}, which failed or have no value."


def close_calls(findings: Findings) -> pd.DataFrame:
    """The runner-up in each scenario where it is tied, with the replicates that are `needed`."""
    rows = findings.standings[findings.standings["tied"] & (findings.standings["shared"] > 1)]
    rows = rows.assign(needed=replicates_to_settle(rows.assign(count=rows["shared"])))
    rows = rows.sort_values(["place", "needed"], ascending=[True, False])
    return rows.drop_duplicates([*SCENARIO, "contest"]).sort_index()


def _cost(findings: Findings) -> str:
    """About how many replicates would tell the best two apart."""
    needed = close_calls(findings)["needed"]
    finite = needed[np.isfinite(needed)]
    if needed.empty:
        return ""
    if finite.empty:
        return "More splits of the same table would not tell the best two apart."
    counts = " to ".join(dict.fromkeys(about(count) for count in (finite.min(), finite.max())))
    where = f" in {len(finite)} close call{'s' * (len(finite) > 1)}" * (len(findings.scenarios) > 1)
    return f"About {counts} replicates would tell the best two apart{where}."


def about(count: float) -> str:
    """A count to two significant digits."""
    return f"{float(f'{count:.2g}'):,.0f}"


def _standing(findings: Findings) -> str:
    """Where the methods of interest stand. If there is only one, also how far behind it is."""
    names, places, labels = of_interest(findings), findings.overall_places, findings.method_labels
    if not names:
        return ""
    first, *others = (f"{labels[name]} comes {_ordinal(places[name])}" for name in names)
    overall = f"{first} of {len(places)} overall"
    if others:
        return listed([overall, *others]) + "."

    standings = findings.standings
    own = standings[standings["method"] == names[0]]
    if unplaced := own["place"].isna().sum():
        where = f" in {unplaced} of the {len(own)}" if len(own) > 1 else ""
        return f"{labels[names[0]]} has no place{where}, because its fits have no value."
    if (own["count"] == 1).all():
        return f"{overall}, but one replicate cannot tell a lead from chance."
    is_level = (standings["place"] == 1) | standings["tied"]
    if (own["place"] == 1).all():
        tied = (~own["clear"]).sum()
        if (standings["place"] == 1).sum() > len(own):  # "it" could be any of the winners
            return f"{overall}."
        if len(own) == 1:
            return "Another method is tied with it." if tied else "Its lead is clear."
        return f"Another method is tied with it in {tied}." if tied else "Its lead is always clear."

    level, (metric, *more) = is_level[own.index].sum(), findings.main_metrics
    ties = f"it is best or tied with the best in {level or 'none'} of the {len(own)}"
    if len(own) == 1:
        ties = f"it is {'' if level else 'not '}tied with the best"
    if more or own["difference"].isna().all():
        return f"{overall}: {ties}."
    gap = score(own["difference"].abs().max(), metric)
    if cell_tables.is_relative(standings, metric):
        worst = own["ratio"].max()
        gap = f"{worst - 1:,.{0 if worst >= 1.1 else 1}%}"
    return f"{overall}: {ties}, and is {'at most ' if len(own) > 1 else ''}{gap} behind."


def lost_fits(findings: Findings) -> str:
    """A warning that names the methods with fits that give no value of the main metric."""
    if phrases := _lost(findings, findings.standings):
        return (
            f"There is no value for {listed(phrases)}. Means leave those out, and so may flatter. "
            "Two methods are compared on the replicates where both have a value."
        )
    return ""


def _lost(findings: Findings, standings: pd.DataFrame) -> list[str]:
    counts = standings.assign(lost=standings["failed"] + standings["undefined"])
    counts = counts.groupby("method", sort=False)[["lost", "count"]].sum().query("lost > 0")
    return [
        f"{lost:,} of {lost + kept:,} fits of {findings.method_labels[method]}"
        for method, lost, kept in counts.itertuples()
    ]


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
    cells = findings.standings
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
        "method that has no value there."
    )
    headings = [f"{findings.model_labels[model]} {n}×{p}" for model, n, p in scenarios]
    return listing(caption, ["Method", *headings, "Seconds"], rows, text=1)


def listed(phrases: Sequence[str], most: int | None = _MOST_NAMED) -> str:
    """Join the phrases as a sentence would, and only count those beyond the `most` to name."""
    *first, last = phrases
    if most and len(phrases) > most + 1:
        return f"{', '.join(phrases[:most])}, and so on for {len(phrases) - most} more"
    return f"{', '.join(first)} and {last}" if first else last


def _ordinal(place: int) -> str:
    endings = {} if place % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}
    return f"{place}{endings.get(place % 10, 'th')}"
