"""Ways to split the rows for cross-validation. Nothing is drawn until a split is read."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from splcm.data import Data, second_moment
from splcm.matrices import Matrix
from splcm.r_random import RRandom

Indices = NDArray[np.intp]
Folds = int | Iterable[tuple[ArrayLike, ArrayLike]]


class Split(NamedTuple):
    """The training rows as a data set, and the sample covariance of the held-out rows."""

    training: Data
    held_out: Matrix


def k_folds(data: Data, k: int = 5, shuffle: bool = True) -> Iterator[Indices]:
    """The held-out rows of each fold. Without `shuffle`, they are consecutive."""
    if not isinstance(k, int | np.integer) or k < 2:
        raise ValueError(f"folds must be at least 2, and a whole number, not {k!r}")
    order = data.rng.permutation(data.n) if shuffle else np.arange(data.n)
    yield from np.array_split(order, min(k, data.n))


def random_splits(data: Data) -> Iterator[Indices]:
    """The held-out rows of Bickel and Levina's ten splits, which each hold out n/log n rows."""
    for _ in range(10):
        yield data.rng.permutation(data.n)[: _held_out_count(data.n)]


def pdsce_splits(data: Data) -> Iterator[Indices]:
    """The held-out rows of the R package PDSCE: the last n/log n of each of five permutations.

    On the paper's data sets, the permutations continue the stream that drew the rows.
    """
    stream = data.r_stream or RRandom(int(data.rng.integers(2**31)))
    for _ in range(5):
        yield stream.permutation(data.n)[-_held_out_count(data.n) :]


def _held_out_count(n: int) -> int:
    return min(round(n / np.log(n)), n // 2)


def fold_rows(data: Data, folds: Folds, shuffle: bool = True) -> list[tuple[Indices, Indices]]:
    """The training and the held-out rows of each fold, for a number of folds or for given ones."""
    everything = np.arange(data.n)
    if isinstance(folds, int | np.integer):
        return [(np.delete(everything, part), part) for part in k_folds(data, int(folds), shuffle)]
    try:
        pairs = [(everything[np.asarray(a)], everything[np.asarray(b)]) for a, b in folds]
    except (TypeError, ValueError, IndexError) as error:
        raise ValueError(
            f"folds must be a number, or pairs of training and held-out rows: {error}"
        ) from None
    if not pairs or not all(len(train) and len(test) for train, test in pairs):
        raise ValueError("cross-validation needs folds that have training and held-out rows")
    return pairs


def is_centred(Y: Matrix) -> bool:
    """Whether the columns' means were taken off, as opposed to being known to be zero."""
    return bool(np.all(np.nanmean(Y, axis=0) ** 2 < 1e-12 * np.nanmean(Y**2, axis=0)))


def split(data: Data, held_out: Iterable[Indices], centre_parts: bool = False) -> Iterator[Split]:
    """One split for each set of held-out rows. `centre_parts` centres both parts on their own."""
    for rows in held_out:
        yield split_rows(data, np.delete(np.arange(len(data.Y)), rows), rows, centre_parts)


@dataclass(frozen=True)
class _Training(Data):
    """Training rows that are copied only when they are read, since most solvers need only S."""

    read: Callable[[], Matrix] = field(kw_only=True)

    @property
    def Y(self) -> Matrix:
        return self.read()


def split_rows(
    data: Data,
    kept: Indices,
    held_out: Indices,
    centre_parts: bool = False,
    least_variance: float | None = None,
) -> Split:
    """`least_variance` is a share of the variance in all rows, and is 1/n² by default."""
    train, test = data.Y[kept], data.Y[held_out]
    # Rows that were centred together sum to zero, which would leak the held-out ones.
    mean = train.mean(axis=0) * (centre_parts or is_centred(data.Y))
    S = second_moment(train - mean)
    # A rare indicator can be constant on all training rows, and no solver takes a zero variance.
    least = np.diag(data.S) * least_variance if least_variance else np.diag(data.S) / data.n**2
    np.fill_diagonal(S, np.maximum(np.diag(S), least))

    def read() -> Matrix:
        return data.Y[kept] - mean

    training = _Training(
        S, len(train), data.rng, None, data.n_jobs, None, None, data.scratch, read=read
    )
    return Split(training, second_moment(test - (test.mean(axis=0) if centre_parts else mean)))
