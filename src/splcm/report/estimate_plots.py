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
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from numpy.typing import NDArray
from scipy.cluster import hierarchy
from scipy.sparse import triu
from scipy.spatial.distance import squareform

from splcm.data import Fit
from splcm.matrices import Matrix, Vector, standardize
from splcm.report.escape import mathtext
from splcm.report.figure import short, style
from splcm.report.network_layout import modules, strongest_pairs

_MOST_NAMES = 120
_MOST_ON_CIRCLE = 200
_MAP_INCHES, _MOST_MODULES, _PAIRS_EACH = 14, 300, 3  # of a network that has more variables
_TOO_MANY_TO_COUNT = 50  # variables in a module, whose label then gives their number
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
    """Each non-zero pair as a line, whose width is its strength and whose colour is its sign.

    Few variables stand on a circle, where all can be named. Many are split into modules.
    """
    degrees = np.count_nonzero(correlation, axis=1) - 1
    figure = Figure()
    axes = figure.add_subplot(title=title, aspect=1)
    axes.set_axis_off()
    notes = ["Correlation"]
    if alone := np.count_nonzero(degrees == 0):
        notes[0] += f" (variables with no pair, which are not drawn: {alone:,})"
    if len(names) - alone <= _MOST_ON_CIRCLE:
        linked = np.flatnonzero(degrees).tolist()
        size = _draw_circle(axes, correlation[np.ix_(linked, linked)], [names[j] for j in linked])
    else:
        size = _MAP_INCHES, _MAP_INCHES + 1
        notes = [*_draw_modules(axes, correlation, names, degrees), *notes]
    figure.set_size_inches(size)
    keys = [Line2D([], [], label=f"{r:+}", **_look(r)) for r in (0.8, 0.5, 0.2, -0.2, -0.5, -0.8)]
    legend = figure.legend(
        handles=keys, loc="outside lower center", ncols=6, title="\n".join(notes), columnspacing=1
    )
    legend.get_title().set_multialignment("center")
    return figure


def _look(r: float) -> dict[str, Any]:
    colour, dashes = _SIGNS[int(np.sign(r))]
    return {"color": colour, "linestyle": dashes, "linewidth": 0.3 + 3 * r * r}


def _draw_pairs(axes: Axes, lines: Sequence[Matrix], values: Vector) -> None:
    """The strongest lie on top."""
    order = np.argsort(np.abs(values))
    looks = [_look(r) for r in values[order]]
    styles: dict[str, Any] = {key: [look[key] for look in looks] for key in _look(1) if looks}
    axes.add_collection(LineCollection([lines[at] for at in order], alpha=0.75, **styles))


def _draw_circle(axes: Axes, correlation: Matrix, names: Sequence[str]) -> tuple[float, float]:
    """Linked variables stand side by side. Returns the inches in which no names overlap."""
    order = _clustered_order(correlation) if names else np.arange(0)
    shown, R = [short(names[j], 24) for j in order], correlation[np.ix_(order, order)]
    radius = max(0.022 * len(order), 1.9)
    size = min(9, 380 * radius / max(len(order), 1))
    reach = radius + 0.2 + 0.0095 * size * max(map(len, shown), default=0)
    angles = np.pi / 2 - np.linspace(0, 2 * np.pi, len(order), endpoint=False)
    places, pairs = np.column_stack([np.cos(angles), np.sin(angles)]), np.nonzero(np.triu(R, 1))
    curves = [radius * chord(places[j], places[k]) for j, k in zip(*pairs, strict=True)]
    _draw_pairs(axes, curves, R[pairs])
    axes.plot(*radius * places.T, "o", color="0.2", markersize=size / 2)
    name_around(axes, shown, (radius + 0.13) * places, size)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
    return max(2 * reach, 6), 2 * reach + 1


def _draw_modules(
    axes: Axes, correlation: Matrix, names: Sequence[str], degrees: NDArray[np.intp]
) -> list[str]:
    """Each module has a square of its own. Returns the notes that say what the picture shows."""
    graph = strongest_pairs(correlation, _PAIRS_EACH)
    found, drawn = modules(graph, degrees, _MOST_MODULES), 0
    extent = np.ptp([np.add(each.corner, end) for each in found for end in (0, each.side)], axis=0)
    scale = 72 * _MAP_INCHES / extent.max()  # points for one unit of the layout
    lines, values = [], []
    for variables, places, (x, y), side in found:
        within = triu(graph[variables][:, variables])
        lines += list(np.stack([places[within.row], places[within.col]], axis=1))
        values += list(within.data)
        size = float(np.clip(scale * side / 7, 6, 10))
        label = short(names[variables[0]], max(int(scale * side / (0.62 * size)), 4))
        if len(variables) >= _TOO_MANY_TO_COUNT:
            label += f"\nand {len(variables) - 1:,} more"
        axes.text(x + side / 2, y + 0.16 * side, label, size=size, ha="center", va="top")
        drawn += len(variables)
    _draw_pairs(axes, lines, np.array(values))
    axes.plot(*np.vstack([each.places for each in found]).T, "o", color="0.2", markersize=1.5)
    axes.plot(*np.transpose([each.places[0] for each in found]), "o", color="0.2", markersize=4)
    axes.margins(0.02)
    return [
        f"{len(found):,} modules of linked variables, each named after its variable with the most "
        "pairs, which is the large dot.",
        f"They hold {drawn:,} of the {np.count_nonzero(degrees):,} linked variables and "
        f"{len(lines):,} of the {degrees.sum() // 2:,} pairs: those within a module that are among "
        f"a variable's {_PAIRS_EACH} strongest.",
    ]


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
