"""Pictures of one estimate from real data: its correlations, its network, and how it was tuned."""

import itertools
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from numpy.typing import NDArray
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from splcm.data import Fit
from splcm.matrices import Matrix, Vector, standardize
from splcm.report.escape import mathtext
from splcm.report.figure import short, style

_MOST_NAMES = 120
_MOST_UPRIGHT = 12  # names around a network; more would overlap unless they point outward
_LOSSES = {"bic": "BIC", "cv_loss": "Held-out loss", "true_loss": "Loss against the truth"}
_SIGNS = {1: ("#b2182b", "solid"), -1: ("#2166ac", (0, (3, 1)))}  # dashes survive grey print

# The middle of the scale is cut out, so that the weakest correlation is not mistaken for a zero.
_COLOURS = ListedColormap(
    colormaps["RdBu_r"](np.r_[np.linspace(0, 0.42, 128), np.linspace(0.58, 1, 128)])
).with_extremes(bad="white")


def cluster_tree(correlation: Matrix) -> Matrix:
    """Average linkage on the distance 1 − r, in scipy's format.

    Branches are flipped to put similar variables side by side, unless there are too many to afford.
    """
    distances = np.maximum(1 - squareform(correlation, checks=False), 0)
    return hierarchy.linkage(distances, method="average", optimal_ordering=len(correlation) <= 500)


def _clustered_order(correlation: Matrix) -> NDArray[np.intp]:
    """The order goes by strength alone, so that a reverse-keyed item stays with its scale."""
    return hierarchy.leaves_list(cluster_tree(np.abs(correlation)))


def draw_correlations(axes: Axes, correlation: Matrix) -> AxesImage:
    """Positive is red, negative is blue, and only an exact zero is white."""
    axes.spines[:].set(visible=True, color="0.6")
    axes.set(xticks=[], yticks=[])
    masked = np.ma.masked_equal(correlation, 0)
    return axes.imshow(masked, cmap=_COLOURS, vmin=-1, vmax=1, interpolation_stage="rgba")


@style()
def clustered_heatmap(correlation: Matrix, names: Sequence[str], label: str) -> Figure:
    p = len(names)
    order = _clustered_order(correlation)
    inches = float(np.clip(3.5 + 0.12 * p, 5, 11))
    figure = Figure(figsize=(inches + 0.8, inches))
    axes = figure.add_subplot(title=f"{mathtext(label)} estimate, in clustered order")
    image = draw_correlations(axes, correlation[np.ix_(order, order)])
    figure.colorbar(image, shrink=0.6, label="Correlation (white is exactly zero)")
    _name_variables(axes, [names[j] for j in order], inches)
    return figure


@style()
def factor_heatmaps(loadings: Matrix, sparse: Matrix, names: Sequence[str], label: str) -> Figure:
    """The correlations of LLᵀ + Ψ, of the variables with the factors, and of Ψ, in one order."""
    p, count = loadings.shape
    whole, products = standardize(loadings @ loadings.T + sparse)
    order = _clustered_order(whole)
    inches = float(np.clip(3.5 + 0.12 * p, 5, 9))
    figure = Figure(figsize=(2.1 * inches, inches))
    left, middle, right = figure.subplots(1, 3, width_ratios=[1, min(0.12 + 0.03 * count, 0.5), 1])
    draw_correlations(left, whole[np.ix_(order, order)])
    draw_correlations(middle, (loadings / np.sqrt(np.diag(products))[:, None])[order])
    image = draw_correlations(right, standardize(sparse)[0][np.ix_(order, order)])
    left.set(title=f"{mathtext(label)} estimate, in clustered order", aspect="auto")
    middle.set(title="Loadings", aspect="auto", xlabel=f"Factors: {count}")
    right.set(title="Residual correlation, given the factors", aspect="auto")
    figure.colorbar(image, shrink=0.6, label="Correlation (white is exactly zero)")
    _name_variables(left, [names[j] for j in order], inches)
    return figure


def _name_variables(axes: Axes, names: Sequence[str], inches: float) -> None:
    p = len(names)
    if p > _MOST_NAMES:
        axes.set_xlabel(f"{p:,} variables")
        return
    shown, size = [short(name, 24) for name in names], min(9, 45 * inches / p)
    axes.set_xticks(range(p), shown, rotation=90, fontsize=size)
    axes.set_yticks(range(p), shown, fontsize=size)
    axes.tick_params(length=0)


@style()
def network(correlation: Matrix, names: Sequence[str], title: str) -> Figure:
    """The variables on a circle, where no names overlap, with linked ones side by side.

    Each non-zero pair is a curve, whose width is its strength and whose colour is its sign.
    """
    order = _clustered_order(correlation)
    order = order[np.count_nonzero(correlation[order], axis=1) > 1]
    shown, R = [short(names[j], 24) for j in order], correlation[np.ix_(order, order)]
    radius = float(np.clip(0.022 * len(order), 1.9, 8))  # in inches
    size = min(9, 380 * radius / max(len(order), 1))
    reach = radius + 0.2 + 0.0095 * size * max(map(len, shown), default=0)
    figure = Figure(figsize=(max(2 * reach, 6), 2 * reach + 1))
    axes = figure.add_subplot(title=title, xlim=(-reach, reach), ylim=(-reach, reach), aspect=1)
    axes.set_axis_off()

    def look(r: float) -> dict[str, Any]:
        colour, dashes = _SIGNS[int(np.sign(r))]
        return {"color": colour, "linestyle": dashes, "linewidth": 0.3 + 3 * r * r}

    angles = np.pi / 2 - np.linspace(0, 2 * np.pi, len(order), endpoint=False)
    places = np.column_stack([np.cos(angles), np.sin(angles)])
    for j, k in sorted(np.argwhere(np.triu(R, 1)).tolist(), key=lambda at: abs(R[at[0], at[1]])):
        axes.plot(*radius * chord(places[j], places[k]).T, alpha=0.75, **look(R[j, k]))
    axes.plot(*radius * places.T, "o", color="0.2", markersize=size / 2)
    name_around(axes, shown, (radius + 0.13) * places, size)
    keys = [Line2D([], [], label=f"{r:+}", **look(r)) for r in (0.8, 0.5, 0.2, -0.2, -0.5, -0.8)]
    note = "Correlation"
    if alone := len(names) - len(order):
        note += f" (variables with no pair, which are not drawn: {alone:,})"
    figure.legend(handles=keys, loc="outside lower center", ncols=6, title=note, columnspacing=1)
    return figure


def chord(a: Vector, b: Vector) -> Matrix:
    """The points of a curve between two places on the unit circle, which bends to its centre."""
    bend = (a + b) / 2 * max(0.85 - np.linalg.norm(a - b) / 2, 0)
    t = np.linspace(0, 1, 40)[:, None]
    return (1 - t) ** 2 * a + 2 * t * (1 - t) * bend + t**2 * b


def name_around(axes: Axes, names: Sequence[str], places: Matrix, size: float) -> None:
    """Write each name at its place on a circle. Many names point outward, and a few stay level."""
    for name, (x, y) in zip(names, places, strict=True):
        side = "right" if x < -1e-9 else "left"
        outward = np.degrees(np.arctan2(y, x)) + 180 * (side == "right")
        turn = outward if len(names) > _MOST_UPRIGHT else 0
        axes.text(
            x, y, name, size=size, ha=side, va="center", rotation=turn, rotation_mode="anchor"
        )


@style()
def tuning_path(fit: Fit, label: str) -> Figure:
    """The loss of each candidate against the value searched, with a line for each CLIME ρ."""
    if winner := fit.tuning.get("estimator"):  # of cv_select, whose search is the one shown
        own = [record for record in fit.search if record.get("estimator") == winner]
        values = {key: value for key, value in fit.tuning.items() if key != "estimator"}
        fit, label = replace(fit, tuning=values, search=own), f"{label} ({winner})"
    loss = next((key for key in _LOSSES if fit.search and key in fit.search[0]), None)
    tuned = [key for key in fit.tuning if fit.search and key in fit.search[0]]
    if loss is None or not tuned:
        raise ValueError(f"{label} searched no tuning values here, so there is no path to draw")
    records = [record for record in fit.search if np.isfinite(record[loss])]
    chosen = [r for r in records if all(r[key] == fit.tuning[key] for key in tuned)][:1]
    searched = max(tuned, key=lambda key: len({record[key] for record in records}))
    if "share" in fit.search[0]:  # An average of candidates, with too many lines to draw them all.
        chosen = [record for record in records if record["share"]]
        records, tuned, searched = _at_best_shrinkage(records), ["factors", "lam"], "lam"
    others = [key for key in tuned if key != searched]

    def describe(record: dict[str, float]) -> str:
        return ", ".join(f"{mathtext(key)} = {record[key]:.3g}" for key in others)

    figure = Figure(figsize=(7, 4))
    axes = figure.add_subplot(title=f"Tuning of {mathtext(label)}")
    lines = [(name, list(line)) for name, line in itertools.groupby(records, describe)]
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(lines)))
    for (name, line), colour in zip(lines, colours, strict=True):
        x, y = ([record[key] for record in line] for key in (searched, loss))
        axes.plot(x, y, ".-", color=colour, linewidth=1, markersize=3, label=name)
    if chosen:
        x, y = ([record[key] for record in chosen] for key in (searched, loss))
        axes.plot(x, y, "o", color="#e01b1b", label="chosen")
    positive = [record[searched] for record in records if record[searched] > 0]
    if positive and max(positive) > 50 * min(positive):
        # Linear below the smallest decade, so that a penalty of zero has a place.
        axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(min(positive))), linscale=0.3)
        axes.autoscale_view()
    axes.set(xlabel=mathtext(searched), ylabel=_LOSSES[loss])
    figure.legend(loc="outside right center", fontsize=8)
    return figure


def _at_best_shrinkage(records: list[dict[str, float]]) -> list[dict[str, float]]:
    groups = itertools.groupby(records, lambda record: (record["factors"], record["lam"]))
    return [min(group, key=lambda record: record["cv_loss"]) for _, group in groups]


@style()
def save(figure: Figure, path: Path) -> None:
    with warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes, which says as much.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(path)
