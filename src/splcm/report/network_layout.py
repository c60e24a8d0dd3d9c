"""Places for the variables of a network that is too large for one circle."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from splcm.matrices import Matrix

_ROUNDS = 40


class Module(NamedTuple):
    """Variables that are linked mostly to each other, and their places in a square."""

    variables: NDArray[np.intp]  # the one with the most pairs first
    places: Matrix
    corner: tuple[float, float]  # the lower left one
    side: float


def strongest_pairs(correlation: Matrix, count: int) -> csr_array:
    """The pairs that are among the `count` strongest of either of their variables."""
    strength = np.abs(correlation)
    np.fill_diagonal(strength, 0)
    is_kept = strength >= np.partition(strength, -count, axis=1)[:, [-count]]
    return csr_array(np.where((is_kept | is_kept.T) & (strength > 0), correlation, 0))


def modules(graph: csr_array, degrees: NDArray[np.intp], most: int) -> list[Module]:
    """The largest of Louvain's communities, in rows of squares whose areas follow their sizes."""
    import networkx  # slow to import

    found = networkx.community.louvain_communities(networkx.Graph(abs(graph)), seed=0)
    groups = [np.array(sorted(each, key=lambda j: (-degrees[j], j))) for each in found]
    groups = sorted((each for each in groups if len(each) > 1), key=len, reverse=True)[:most]
    sides = np.sqrt([len(each) + 4 for each in groups])  # the smallest still needs room for a name
    width = max(1.05 * np.linalg.norm(sides), sides[:2].sum())
    result, x, top, height = [], 0.0, 0.0, sides[0]
    for variables, side in zip(groups, sides, strict=True):
        if x + side > width:
            x, top, height = 0.0, top - height, side
        corner = x, top - height
        places = _spread_out(graph[variables][:, variables]) * 0.36 + (0.5, 0.58)
        result.append(Module(variables, corner + side * places, corner, side))
        x += side
    return result


def _spread_out(graph: csr_array) -> Matrix:
    """Places in [−1, 1]² whose distances follow the numbers of steps between the variables.

    This is stress majorisation, from a start that orders the variables by their distances from two
    far ones.
    """
    steps = shortest_path(graph != 0, unweighted=True)
    steps[np.isinf(steps)] = steps[np.isfinite(steps)].max() + 1
    steps **= 0.8  # which bends a chain, so that it uses its square
    first = steps[0].argmax()
    places = steps[:, [first, np.minimum(steps[first], steps[0]).argmax()]]
    places += np.random.default_rng(0).normal(0, 0.1, places.shape)
    for _ in range(_ROUNDS):
        pulls = steps / np.maximum(cdist(places, places), 1e-9)
        places = (pulls.sum(axis=1)[:, None] * places - pulls @ places) / len(steps)
    places -= (places.max(axis=0) + places.min(axis=0)) / 2
    return places / np.abs(places).max()
