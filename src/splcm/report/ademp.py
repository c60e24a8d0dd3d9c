"""The account of a study's design, under the five headings of Morris, White and Crowther (2019).

They are aims, data, estimands or targets, methods, and performance measures: ADEMP.
"""

import itertools
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from splcm.analysis.findings import Findings, is_about_zeros, label_of
from splcm.analysis.verdicts import NEGLIGIBLE
from splcm.report import escape
from splcm.report.answers import listed
from splcm.report.cell_tables import replicate_counts
from splcm.study.asking.design import AnyEntry, Entry, MethodEntry, ModelEntry, Setting, Study
from splcm.text import printable, without_folders

Section = tuple[str, str, list[str]]  # a heading, a paragraph, and the items of a list


def account(findings: Findings) -> list[Section]:
    study = findings.results.study
    methods = [_method(*group) for group in _with_points(study.methods)]
    aim = f"To compare estimators of a {study.target} matrix."
    return [
        ("Aims", printable(study.description) or aim, []),
        ("Data", _data(findings), [_model(findings, *g) for g in _with_points(study.models)]),
        ("Targets", _targets(findings), []),
        ("Methods", "All methods are fitted to the same data sets.", methods),
        ("Performance measures", _measures(findings), _wins(findings)),
    ]


def to_latex(sections: Sequence[Section]) -> str:
    """Paragraphs for a paper to input. They need no package."""
    lines = ["% The design of the study, after Morris, White and Crowther (2019)."]
    for heading, paragraph, items in sections:
        lines += ["", rf"\paragraph{{{heading}.}} {escape.latex(paragraph)}"]
        if items:
            lines += [r"\begin{itemize}", *(rf"\item {escape.latex(x)}" for x in items)]
            lines.append(r"\end{itemize}")
    return "\n".join(lines) + "\n"


def _data(findings: Findings) -> str:
    study = findings.results.study
    seed = "those of Kim and Gaynanova" if study.seed == "paper" else f"from the seed {study.seed}"
    text = (
        f"A data set has n rows and p variables. Each model and size has "
        f"{replicate_counts(findings)}, and the random numbers are {seed}."
    )
    if _has_one_design(study):
        text += f" The sizes n × p are {_sizes(study, study.models[0], study.settings)}."
    if study.validation:
        text += f" Each data set has {study.validation} further rows for validation."
    if any(entry.point for entry in study.models) or any(size.swept for size in study.settings):
        text += " The points of a sweep share their random numbers."
    return text


def _model(findings: Findings, model: ModelEntry, points: list[ModelEntry]) -> str:
    study, fits = findings.results.study, findings.results.replicates
    sizes = [size for size in study.settings if any(m in study.models_at(size) for m in points)]
    # A docstring may end a sentence with a clause that documents a parameter.
    sentences = [re.sub(r"`(\w+)`", r"“\1”", re.sub(r"; `\w+` [^.;]*", "", model.description))]
    if model.data:
        options = {name: x for name, x in model.data.items() if name not in ("use", "file")}
        sentences.append("The n rows are drawn from a real table, and the others are held out")
        sentences.append(_with("Its options are", options))
    else:
        options = {name: x for name, x in model.distribution.items() if name != "use"}
        draws = fits.loc[fits["model"] == model.name, "truth"].nunique()
        given = _swept(model.parameters, points, "model") | _swept(options, points, "distribution")
        sentences.append(_with("Its parameters are", given))
        sentences.append(f"The true matrix is drawn {draws} times" * (draws > 1))
    if not _has_one_design(study):
        sentences.append(f"The sizes n × p are {_sizes(study, model, sizes)}")
    return _item(model, sentences)


def _has_one_design(study: Study) -> bool:
    """Whether all models have the same sizes and replicates."""
    return not any(model.settings or model.replicates for model in study.models)


def _sizes(study: Study, model: ModelEntry, sizes: Sequence[Setting]) -> str:
    """The sizes, with the replicates of each that does not have the study's number."""
    counts = {size: study.replicates_at(model, size) for size in sizes}
    return listed(
        [
            f"{size.n} × {size.p}" + f" ({count} replicates)" * (count != study.replicates)
            for size, count in counts.items()
        ],
        most=None,
    )


def _targets(findings: Findings) -> str:
    study, sentences = findings.study, []
    if not all(model.data for model in study.models):
        has_zeros = any(method.sparse for method in study.methods)
        sentences.append(
            f"The target is the true {study.target} matrix{', and its zeros' * has_zeros}."
        )
    if names := [label for m, label in findings.method_labels.items() if m in findings.of_inverse]:
        sentences.append(f"For {listed(names, most=None)}, the zeros are those of its inverse.")
    if any(model.data for model in study.models):
        sentences.append("On real data the target is to predict the held-out rows.")
    return " ".join(sentences)


def _method(method: MethodEntry, points: list[MethodEntry]) -> str:
    oracles = [point.oracle for point in points]
    sizes = [f"{size.n} × {size.p}" for size in method.settings]
    return _item(
        method,
        [
            f"It is a variant of {method.use}" * (method.use not in (method.name, "command")),
            _with("Its parameters are", _swept(method.parameters, points, "method")),
            f"It sees the truth{'' if all(oracles) else ' for some values'}" * any(oracles),
            f"It is fitted only at {listed(sizes, most=None)}" if sizes else "",
            method.citation,
        ],
    )


def _measures(findings: Findings) -> str:
    study = findings.study
    has_zeros = any(method.sparse for method in study.methods)
    titles = [
        findings.title(metric)
        for metric in study.metrics
        if any(map(metric.applies_to, study.models)) and (has_zeros or not is_about_zeros(metric))
    ]
    main = listed([findings.title(metric) for metric in findings.main_metrics])
    errors = "treat replicates with one true matrix as a cluster" * (
        not all(m.data for m in study.models)
    )
    shared = "allow for splits of real data that share rows" * any(m.data for m in study.models)
    return (
        f"The measures are: {'; '.join(titles)}. The main one is: {main}. Monte Carlo standard "
        f"errors {listed(list(filter(None, [errors, shared])))}. Two methods are compared on the "
        f"replicates where both have a value, and a difference below {NEGLIGIBLE:.1%} of the mean "
        "is a tie. By the main measure, these are the shares of the replicates that each method "
        "wins, with equal weight for each model and size."
    )


def _wins(findings: Findings) -> list[str]:
    rows = findings.standings
    rows = rows.assign(lost=rows["failed"] + rows["undefined"], cells=1)
    totals = rows.groupby("method")[["wins", "lost", "count", "cells"]].sum()
    items = []
    for method, wins, lost, kept, cells in totals.loc[findings.overall_places.index].itertuples():
        text = f"{findings.method_labels[method]}: {wins / cells:.0%}"
        text += " where it is fitted" * (cells < len(findings.scenarios))
        text += f", with no value for {lost:,} of {lost + kept:,} fits" * bool(lost)
        items.append(f"{text}.")
    return items


def _item(entry: Entry, sentences: Sequence[str]) -> str:
    parts = [label_of(entry), *map(prose, filter(None, sentences))]
    return printable(" ".join(part.removesuffix(".") + "." for part in parts))


def _with(words: str, parameters: Mapping[str, Any]) -> str:
    return f"{words} {in_words(parameters)}" if parameters else ""


def _with_points(entries: Sequence[AnyEntry]) -> Iterator[tuple[AnyEntry, list[AnyEntry]]]:
    """The first entry of each name, with all the entries of that name."""
    for _, group in itertools.groupby(entries, lambda entry: entry.name):
        points = list(group)
        yield points[0], points


def _swept(parameters: Mapping[str, Any], points: Sequence[Entry], kind: str) -> dict[str, Any]:
    """The parameters, with all the values of those that are swept."""
    given = dict(parameters)
    for name in parameters:
        if (column := f"{kind}.{name}") in points[0].point:
            given[name] = " or ".join(
                dict.fromkeys(_value(point.point[column]) for point in points)
            )
    return given


def prose(text: str) -> str:
    """A docstring or a message, without its backticks and the folders of its paths."""
    return without_folders(re.sub(r"`+([^`]+)`+", r"\1", text))


def in_words(parameters: Mapping[str, Any]) -> str:
    """Parameters as a reader would write them, such as "lam: step 0.02; shuffle: no"."""
    return "; ".join(f"{name.replace('_', ' ')}: {_value(x)}" for name, x in parameters.items())


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name.replace('_', ' ')} {_value(x)}" for name, x in value.items())
    if isinstance(value, list):
        return textwrap.shorten(", ".join(map(_value, value)), 80, placeholder=" …")
    if value is None or isinstance(value, bool):
        return {None: "none", True: "yes", False: "no"}[value]
    return without_folders(str(value))
