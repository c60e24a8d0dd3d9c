"""What a method receives and what it returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from splcm.matrices import InvalidMatrix, Matrix, entry_scale, returned_matrix
from splcm.r_random import RRandom


@dataclass(frozen=True)
class Data:
    """One data set with mean zero, as a method receives it. It holds no trace of the truth.

    Parameters
    ----------
    S : ndarray of shape (p, p)
        The sample covariance YᵀY/n. The paper's own data sets have the divisor n − 1.
    n : int
        The number of rows.
    rng : numpy.random.Generator
        A generator for the method's own use.
    rows : ndarray of shape (n, p), default=None
        The data, or None where only S is known. Methods read it as `Y`.
    n_jobs : int, default=1
        The number of threads that the method may use.
    validation : ndarray of shape (m, p), default=None
        Further rows for tuning, if the study has the key `validation`.
    r_stream : RRandom, default=None
        On the paper's own data sets, R's random numbers as they go on after the rows were drawn.
    scratch : Path, default=None
        A folder that the fits of one run share, where they may keep work that others would repeat.
        A method that is to be compared by its `seconds` should not take work from there.

    Examples
    --------
    >>> import numpy as np
    >>> import splcm
    >>> rng = np.random.default_rng(0)
    >>> data = splcm.Data.from_rows(rng.normal(size=(20, 3)), rng)
    >>> data.n, data.p, data.S.shape
    (20, 3, (3, 3))
    """

    S: Matrix
    n: int
    rng: np.random.Generator
    rows: Matrix | None = None
    n_jobs: int = 1
    validation: Matrix | None = None
    r_stream: RRandom | None = None
    scratch: Path | None = None

    @classmethod
    def from_rows(cls, Y: Matrix, rng: np.random.Generator, n_jobs: int = 1) -> Self:
        """The data set of these rows, which are taken to have mean zero."""
        return cls(second_moment(Y), len(Y), rng, Y, n_jobs)

    @property
    def p(self) -> int:
        """The number of variables."""
        return len(self.S)

    @property
    def Y(self) -> Matrix:
        """The n×p rows. Asking for them raises ValueError where only S is known."""
        if self.rows is None:
            raise ValueError(
                "this fit needs the rows of the data (to cross-validate or resample), "
                "but only a covariance matrix was given; a fixed penalty needs no cross-validation"
            )
        return self.rows


@dataclass(frozen=True)
class OracleData(Data):
    """The data together with the true covariance. Only declared oracles receive it."""

    truth: Matrix = field(kw_only=True)


@dataclass(frozen=True)
class DataSet:
    """One data set of a study, with the parts that methods do not see.

    A simulation has its `truth` and the number of that `draw`, and real data has `held_out` rows.
    `r_state` is where R's random numbers stood after the rows of a paper's data set were drawn.
    """

    Y: Matrix
    truth: Matrix | None = None
    draw: int = 0
    held_out: Matrix | None = None
    validation: Matrix | None = None
    r_state: Any = None

    def for_method(self, rng: np.random.Generator, scratch: Path | None = None) -> Data:
        """What a method receives. Remove the truth first, unless the method is an oracle."""
        stream = None if self.r_state is None else RRandom.from_state(self.r_state)
        data = Data.from_rows(self.Y, rng)
        data = replace(data, validation=self.validation, r_stream=stream, scratch=scratch)
        return data if self.truth is None else OracleData(**vars(data), truth=self.truth)


@dataclass(frozen=True)
class Fit:
    """An estimate with the record of how it was tuned, as a method may return it.

    Parameters
    ----------
    covariance : ndarray of shape (p, p), default=None
        The estimate. If it is left out, it is the inverse of `precision`, or stays None if that
        is singular.
    tuning : dict, optional
        The chosen tuning values, by name.
    path : iterable of ndarray, default=None
        Estimates from sparse to dense, for a ROC curve. Give a generator: it is read only for the
        data sets of the ROC figure, and only as far as the figure reaches.
    search : list of dict, optional
        A record for each candidate: its tuning values, and `bic` with `pairs`, or `cv_loss`.
    at_edge : tuple of str, default=()
        The tuning values that were chosen at an end of their grid, where a wider grid might have
        done better.
    precision : ndarray of shape (p, p), default=None
        The inverse. If the method's zeros are there (see `zeros` in `splcm.method`), a study
        scores them against the true inverse, and reads `path` as precision matrices.
    inverted : bool, default=False
        Whether `covariance` was left out. `Fit` sets this itself.

    Examples
    --------
    >>> import numpy as np
    >>> import splcm
    >>> splcm.Fit(precision=2 * np.eye(2), tuning={"lam": 0.1}).covariance
    array([[0.5, 0. ],
           [0. , 0.5]])
    """

    covariance: Matrix = None  # type: ignore[assignment]
    tuning: dict[str, float] = field(default_factory=dict)
    path: Iterable[Matrix] | None = None
    search: list[dict[str, float]] = field(default_factory=list)
    at_edge: tuple[str, ...] = ()
    precision: Matrix | None = None
    inverted: bool = False

    def __post_init__(self) -> None:
        if self.covariance is None and self.precision is not None:
            precision = returned_matrix(self.precision, np.shape(self.precision)[0])
            if np.linalg.matrix_rank(precision / entry_scale(precision)) < len(precision):
                return
            inverse = np.linalg.inv(precision)
            object.__setattr__(self, "covariance", (inverse + inverse.T) / 2)
            object.__setattr__(self, "inverted", True)


class Step(np.ndarray):
    """An estimate on a path. It is an ordinary array that also has the `tuning` that gave it."""

    tuning: Mapping[str, Any] = MappingProxyType({})

    @classmethod
    def of(cls, matrix: Matrix, tuning: Mapping[str, Any]) -> Self:
        step = np.asarray(matrix).view(cls)
        step.tuning = dict(tuning)
        return step

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """Arithmetic gives plain arrays and numbers, since the tuning values describe neither."""
        plain = np.asarray(array)
        return plain[()] if return_scalar else plain


def as_fit(result: Any, p: int) -> Fit:
    """What a method returned, with its estimate checked."""
    if isinstance(result, tuple) and result and np.ndim(result[0]) == 2:
        raise InvalidMatrix("expected a matrix or splcm.Fit(matrix, tuning={...}), got a tuple")
    fit = result if isinstance(result, Fit) else Fit(result)
    precision = None if fit.precision is None else returned_matrix(fit.precision, p)
    if fit.covariance is None and precision is not None:
        return replace(fit, precision=precision)
    return replace(fit, covariance=returned_matrix(fit.covariance, p), precision=precision)


def second_moment(Y: Matrix) -> Matrix:
    """YᵀY/n, exactly symmetric."""
    S = Y.T @ Y / len(Y)
    return (S + S.T) / 2
