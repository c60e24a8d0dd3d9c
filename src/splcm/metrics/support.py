"""Recovery of the non-zero pairs. Each pair counts once, and a zero is an exact zero."""

import math

import numpy as np

from splcm.matrices import Matrix
from splcm.registry import metric

_MOST_OPEN_AREA = 0.02


@metric(label="TPR", better="higher", of="support", rate=True)
def tpr(estimate: Matrix, truth: Matrix) -> float | None:
    """The share of the true pairs that were found."""
    _, _, missed, found = _confusion(estimate, truth)
    return found / (found + missed) if found + missed else None


@metric(label="FPR", of="support", rate=True)
def fpr(estimate: Matrix, truth: Matrix) -> float | None:
    """The share of the true zeros that the estimate does not keep."""
    kept, lost, _, _ = _confusion(estimate, truth)
    return lost / (lost + kept) if lost + kept else None


@metric(label="FDR", of="support", rate=True)
def fdr(estimate: Matrix, truth: Matrix) -> float:
    """The share of the pairs found that are false, or 0 if none is found."""
    _, false, _, true = _confusion(estimate, truth)
    return false / max(false + true, 1)


@metric(label="Matthews correlation", better="higher", of="support", rate=True)
def mcc(estimate: Matrix, truth: Matrix) -> float | None:
    """The correlation between the estimated and the true pattern of non-zero pairs.

    It is 0, its limit, for an estimate with no zeros or no non-zero pairs.
    """
    tn, fp, fn, tp = _confusion(estimate, truth)
    if not (tp + fn and fp + tn):
        return None
    spread = math.sqrt((tp + fn) * (fp + tn) * (tp + fp) * (tn + fn))
    return (tp * tn - fp * fn) / spread if spread else 0.0


@metric(label="Area under the ROC path", better="higher", of="roc", rate=True)
def auc(points: Matrix, truth: Matrix) -> float | None:
    """The area under the path's points, joined by straight lines from (0, 0) to (1, 1).

    It is undefined for a path that ends too early to tell.
    """
    false, true = np.array(sorted([[0, 0], *points.tolist(), [1, 1]])).T
    return None if ends_early(points) else float(np.trapezoid(true, false))


def ends_early(points: Matrix) -> bool:
    """Whether a path of (FPR, TPR) leaves an area over 0.02 open beyond its densest point.

    Any continuation lies in the rectangle between that point and (1, 1), and a straight line halves
    the rectangle. So otherwise that line is wrong by an area of at most 0.01.
    """
    false, true = max(points.tolist())
    return bool((1 - false) * (1 - true) > _MOST_OPEN_AREA)


def _confusion(estimate: Matrix, truth: Matrix) -> list[int]:
    """The numbers of true negatives, false positives, false negatives and true positives."""
    is_pair = ~np.tri(len(truth), dtype=bool)
    is_true, is_found = (truth != 0) & is_pair, (estimate != 0) & is_pair
    pairs, true, found, both = map(
        np.count_nonzero, [is_pair, is_true, is_found, is_true & is_found]
    )
    return [int(x) for x in (pairs - true - found + both, found - both, true - both, both)]
