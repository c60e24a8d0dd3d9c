"""The clusters of variables that a covariance matrix gives."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.cluster import hierarchy

from splcm.matrices import Matrix, correlation
from splcm.report.estimate_plots import cluster_tree

CUT = 0.9  # Groups join one cluster while their mean correlation is at least 1 − CUT.


@dataclass(frozen=True)
class Clustering:
    """A dendrogram and its cut. Clusters count from 1, left to right; a lone probe has 0."""

    tree: Matrix
    order: NDArray[np.int_]
    cluster: NDArray[np.int_]

    @classmethod
    def of(cls, covariance: Matrix) -> Self:
        tree = cluster_tree(correlation(covariance))
        order = hierarchy.leaves_list(tree)
        groups = hierarchy.fcluster(tree, CUT, criterion="distance")[order]
        joined = np.bincount(groups)[groups] > 1
        cluster = np.zeros(len(order), int)
        cluster[order[joined]] = pd.factorize(groups[joined])[0] + 1
        return cls(tree, order, cluster)

    def together(self) -> NDArray[np.bool_]:
        """For each pair of different probes, whether they share a cluster."""
        same = (self.cluster[:, None] == self.cluster) & (self.cluster > 0)
        np.fill_diagonal(same, False)
        return same
