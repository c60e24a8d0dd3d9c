"""Figures of the stored estimates: where their zeros are, and their eigenvalues."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from splcm.analysis.findings import Findings
from splcm.analysis.statistics import Scenario
from splcm.matrices import Matrix, is_positive_definite
from splcm.report.figure import Look, plain_log_ticks, wrapped
from splcm.report.grids import looks, panels, say, scenario_panels, simulated
from splcm.study.asking.columns import SCORED
from splcm.study.asking.design import Place, Setting
from splcm.study.reusing import store
from splcm.study.running.scoring import inverse_with_zeros

_TRUTH: Look = {"color": "0.8", "linewidth": 4, "zorder": 1}
_MOST_ACROSS = 7


def zeros(findings: Findings, folder: Path) -> Figure | str:
    """Each scenario starts a row with its truth. Dense methods are shown only if all are dense."""
    if not (scenarios := simulated(findings)):
        return "Only a simulated model has true zeros."
    methods = [m.name for m in findings.study.methods if m.sparse] or list(findings.method_labels)
    is_target = findings.study.target == "precision"
    columns: list[tuple[str, bool]] = []  # a method or the truth, and whether it is inverted
    for of_inverse in False, True:
        own = [m for m in methods if (is_target or m in findings.of_inverse) == of_inverse]
        columns += [(name, of_inverse) for name in ["", *own] if own]
    across = -(-len(columns) // -(-len(columns) // _MOST_ACROSS))
    padded = [*columns, *[None] * (-len(columns) % across)]
    titles = {
        (scenario, k): _title(findings, *column) if column else ""
        for scenario in scenarios
        for k, column in enumerate(padded)
    }
    figure, grid = panels(titles, across, min(5.8 / across - 0.25, 1.9))
    for (scenario, k), axes in grid.items():
        axes.set(xticks=[], yticks=[], aspect=1)
        axes.spines[:].set(visible=k < len(columns), color="0.6")
        if k < len(columns):
            _draw_zeros(axes, _with_zeros(findings, folder, scenario, *columns[k]))
        if k == 0:
            model, n, p = scenario
            label = f"{findings.model_labels[model]}\n{n} × {p}"
            axes.set_ylabel(wrapped(label, 5.8 / across))
    label = "Share of the replicates in which the entry is zero"
    scale = ScalarMappable(Normalize(0, 1), "gray")
    figure.colorbar(
        scale,
        ax=figure.axes,
        location="top",
        shrink=0.5,
        aspect=30,
        pad=0.1 / figure.get_figheight(),
        label=label,
    )
    figure.set_figheight(figure.get_figheight() + 0.6)
    return figure


def _title(findings: Findings, method: str, of_inverse: bool) -> str:
    return findings.method_labels[method] if method else "True inverse" if of_inverse else "Truth"


def _draw_zeros(axes: Axes, matrices: Iterator[Matrix]) -> None:
    total, count = np.zeros(()), 0
    for matrix in matrices:
        total, count = total + (matrix == 0), count + 1
    if count:
        axes.imshow(total / count, cmap="gray", vmin=0, vmax=1, interpolation="none")
    else:
        say(axes, "no estimate")


def _with_zeros(
    findings: Findings, folder: Path, scenario: Scenario, method: str, of_inverse: bool
) -> Iterator[Matrix]:
    for covariance, precision in _matrices(findings, folder, scenario, method):
        if of_inverse and precision is not None:
            yield precision
        elif covariance is not None and not of_inverse:
            yield covariance
        elif covariance is not None and is_positive_definite(covariance):
            yield inverse_with_zeros(covariance)


def eigenvalues(findings: Findings, folder: Path) -> Figure:
    """The eigenvalues of the covariance matrix, on a log scale if all are positive."""
    lines = {"": _TRUTH} if simulated(findings) else {}
    lines |= {
        m: looks(findings)[m] | {"marker": "", "linewidth": 1.1} for m in findings.method_labels
    }
    figure, grid = scenario_panels(
        findings,
        findings.scenarios,
        1.5,
        entries=[(Line2D([], [], **x), _title(findings, m, False)) for m, x in lines.items()],
        xlabel="Rank",
        ylabel="Eigenvalue",
    )
    for scenario, axes in grid.items():
        medians = []
        for method, look in lines.items():
            matrices = (pair[0] for pair in _matrices(findings, folder, scenario, method))
            if spectra := [np.linalg.eigvalsh(x)[::-1] for x in matrices if x is not None]:
                low, median, high = np.quantile(spectra, [0.1, 0.5, 0.9], axis=0)
                ranks = np.arange(1, len(median) + 1)
                axes.plot(ranks, median, **look)
                axes.fill_between(ranks, low, high, fc=look["color"], alpha=0.13)
                medians.append(median)
        if not medians:
            say(axes, "no estimate")
        elif np.max(medians) < 1e4 * np.min(medians):
            axes.set_yscale("log")
            plain_log_ticks(axes.yaxis)
        axes.locator_params("x", nbins=4, integer=True)
        axes.grid()
    return figure


def _matrices(
    findings: Findings, folder: Path, scenario: Scenario, method: str
) -> Iterator[tuple[Matrix | None, Matrix | None]]:
    """Each replicate's covariance, and its precision matrix if that holds the zeros.

    The empty name of a method stands for the truth. A file that is missing is passed over.
    """
    model, n, p = scenario
    fits = findings.replicates
    fits = fits[(fits["model"] == model) & (fits["n"] == n) & (fits["p"] == p)]
    if method:
        fits = fits[(fits["method"] == method) & fits["status"].isin(SCORED)]
    for replicate in fits["replicate"].unique().tolist():
        place = Place(model, Setting(n, p), replicate)
        with contextlib.suppress(*store.UNREADABLE):
            if method:
                block = store.Block(folder / store.estimates_file(method, place))
                fit = block.holder(replicate).fit(replicate)
                yield fit.estimate, fit.precision
            else:
                yield store.read_data_set(folder / store.data_file(place), replicate).truth, None
