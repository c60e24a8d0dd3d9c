"""The candidates of a thresholding rule, with the Frobenius loss at all its levels in one pass.

A rule is linear in s and in λ^η·s/|s|^η between its knots, which are multiples of the level λ. So
its loss at any level follows from five sums over the entries beyond each knot. One pass sorts the
entries into the bins between all the knots, and running totals of the bins give those sums.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from splcm.data import Data
from splcm.matrices import Matrix, Vector
from splcm.solvers import thresholds
from splcm.solvers.linalg import off_diagonal, soft_threshold
from splcm.solvers.thresholds import SCAD_A
from splcm.tuning.candidates import Candidates, Estimator
from splcm.tuning.grids import descending


class Piece(NamedTuple):
    """From |s| > start·λ up to the next piece, a rule gives slope·s − pull·λ^η·s/|s|^η."""

    start: float
    slope: float
    pull: float


class Rule(NamedTuple):
    """A rule as a function of the entries and their levels, and as pieces. It is 0 below those."""

    apply: Callable[[Matrix, Matrix], Matrix]
    pieces: list[Piece]
    eta: float = 1


HARD = Rule(thresholds.hard_threshold, [Piece(1, 1, 0)])
SOFT = Rule(soft_threshold, [Piece(1, 1, 1)])
SCAD = Rule(
    thresholds.scad_threshold,
    [
        Piece(1, 1, 1),
        Piece(2, (SCAD_A - 1) / (SCAD_A - 2), SCAD_A / (SCAD_A - 2)),
        Piece(SCAD_A, 1, 0),
    ],
)


def adaptive_lasso(eta: float) -> Rule:
    return Rule(partial(thresholds.adaptive_lasso_threshold, eta=eta), SOFT.pieces, eta)


def universal_levels(data: Data, lam: ArrayLike | None) -> list[float]:
    """The given levels, or else 51 from the largest |s_jk| down to zero."""
    if lam is None:
        lam = np.linspace(0, np.abs(off_diagonal(data.S)).max(), 51)
    return descending(lam, "lam")


def thresholded(
    rule: Rule,
    levels: list[float],
    name: str = "lam",
    units: Callable[[Data], Matrix] | None = None,
) -> Candidates:
    """The rule at each level, for the pairs of S. `units` multiplies the level of each pair."""

    def estimator(sample: Data) -> Estimator:
        unit = off_diagonal(units(sample) if units else np.ones_like(sample.S))
        return lambda **values: rule.apply(sample.S, values[name] * unit)

    def of_sample(sample: Data, target: Matrix) -> Matrix:
        return distances(rule, levels, sample.S, target, units(sample) if units else None)[None]

    return Candidates({name: levels}, estimator, of_sample)


def distances(
    rule: Rule, levels: list[float], S: Matrix, target: Matrix, units: Matrix | None = None
) -> Vector:
    """‖Σ−target‖²_F at each level, where Σ is S with the rule applied to its pairs."""
    is_pair = np.tri(len(S), k=-1, dtype=bool)
    unit = 1.0 if units is None else units[is_pair]
    of_pairs = entry_distances(rule, levels, S[is_pair], target[is_pair], unit)
    return 2 * of_pairs + np.sum((S.diagonal() - target.diagonal()) ** 2)


def entry_distances(
    rule: Rule, levels: list[float], entries: Vector, targets: Vector, unit: float | Vector = 1.0
) -> Vector:
    """Σ(rule(s, λ·unit) − t)² at each level λ, over the entries s and their targets t."""
    lam = np.array(levels, float)
    starts, slope, pull = np.array(rule.pieces).T[..., None]  # each with a row for each piece
    knots, places = np.unique(starts * lam, return_inverse=True)
    s, t = np.abs(entries), targets * np.sign(entries)  # a rule is odd, so s may be made positive
    sizes = s / unit
    bins = np.searchsorted(knots, sizes)

    def piece_sums(terms: Vector) -> Matrix:
        totals = np.bincount(bins, terms, len(knots) + 1)
        beyond = totals[:0:-1].cumsum()[::-1][places].reshape(-1, len(lam))
        return -np.diff(beyond, axis=0, append=0)

    result = slope**2 * piece_sums(s * s) - 2 * slope * piece_sums(s * t)
    if pull.any() and lam.any():
        # The rule subtracts c·u. Dividing by the top level keeps the powers in range, and an entry
        # below the least positive level counts only where c = 0.
        top, least = lam.max(), lam[lam > 0].min()
        c = pull * (lam / top) ** rule.eta
        u = top * unit * (np.maximum(sizes, least) / top) ** (1 - rule.eta)
        result += c * (
            c * piece_sums(u * u) - 2 * slope * piece_sums(s * u) + 2 * piece_sums(t * u)
        )
    return result.sum(axis=0) + targets @ targets
