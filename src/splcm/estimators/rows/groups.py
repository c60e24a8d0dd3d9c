"""Rows that belong together, such as the visits of one person."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import fdtrc

from splcm.estimators.rows.shapes import Mask, normal_scores, standardized
from splcm.matrices import Matrix, Vector

Indices = NDArray[np.intp]

MANY = 10  # Fewer groups' means say too little about how variables vary from group to group.
_LEVEL = 0.01  # Treating independent rows as groups costs little, so the test is lenient.


class Groups:
    """`codes` numbers each row's group from zero, and `sizes` counts each group's rows."""

    def __init__(self, labels: Sequence[Any]) -> None:
        numbers: dict[Any, int] = {}
        self.codes = np.array([numbers.setdefault(label, len(numbers)) for label in labels])
        self.sizes = np.bincount(self.codes)

    def __len__(self) -> int:
        return len(self.sizes)

    def means(self, rows: Matrix) -> Matrix:
        sums = np.zeros((len(self), rows.shape[1]))
        np.add.at(sums, self.codes, rows)
        return sums / self.sizes[:, None]

    def centred(self, rows: Matrix) -> Matrix:
        return rows - self.means(rows)[self.codes]

    def constant_within(self, rows: Matrix) -> Mask:
        """The columns that describe the groups, as a person's year of birth does."""
        return self.centred(standardized(rows)).var(axis=0) < 1e-20

    def _ratios(self, rows: Matrix) -> Vector:
        """Each column's F ratio in the analysis of variance of its normal scores."""
        within = self.centred(standardized(normal_scores(rows))).var(axis=0).clip(1e-12, 1)
        return (1 - within) / within * (len(rows) - len(self)) / (len(self) - 1)

    def explain(self, rows: Matrix) -> bool:
        """Whether the groups differ in some column by more than chance."""
        chances = fdtrc(len(self) - 1, len(rows) - len(self), self._ratios(rows))
        return bool(chances.min() < _LEVEL / len(chances))

    def likeness(self, rows: Matrix) -> Vector:
        """Each column's intraclass correlation: that between two rows of one group."""
        ratios = self._ratios(rows)
        return np.maximum((ratios - 1) / (ratios - 1 + self.sizes.mean()), 0)

    def worth(self, rows: Matrix) -> int:
        """The number of independent rows whose correlations would be as noisy as these rows'."""
        companions = self.sizes @ (self.sizes - 1) / len(rows)
        return max(3, round(len(rows) / (1 + companions * np.mean(self.likeness(rows) ** 2))))

    def contrasts(self, rows: Matrix) -> Matrix:
        """Helmert's contrasts: each row less the mean of the earlier rows of its group.

        Scaled as here, they are uncorrelated and have the covariance within a group.
        """
        order = np.argsort(self.codes, kind="stable")
        centred = self.centred(rows)[order]
        earlier = np.arange(len(rows)) - np.repeat(np.cumsum(self.sizes) - self.sizes, self.sizes)
        # Each whole group sums to zero, so a running sum starts afresh in the next.
        sums, k = (np.cumsum(centred, axis=0) - centred)[earlier > 0], earlier[earlier > 0, None]
        contrasts = (centred[earlier > 0] - sums / k) * np.sqrt(k / (k + 1))
        return np.where(self.constant_within(rows), 0, contrasts)

    def even_means(self, rows: Matrix) -> Matrix:
        """The groups' centred means, scaled so that a small group's is no noisier than others."""
        likeness, means = self.likeness(rows).mean(), self.means(rows)
        weights = 1 / (likeness + (1 - likeness) / self.sizes)
        centred = (means - np.average(means, axis=0, weights=weights)) * np.sqrt(weights)[:, None]
        # A column such as a visit's number has one mean in all groups, apart from rounding.
        return np.where(centred.std(axis=0) > 1e-10 * rows.std(axis=0), centred, 0)

    def folds(self, count: int) -> list[tuple[Indices, Indices]]:
        """Training and held-out rows for cross-validation, with each group on one side."""
        from sklearn.model_selection import GroupKFold  # slow to import

        return list(GroupKFold(min(count, len(self))).split(self.codes, groups=self.codes))
