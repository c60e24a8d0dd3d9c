"""The one way to fit a method to real data, for the classes, the commands and the applications.

The columns are centred and scaled to unit variance, the method runs with its defaults for real
data, and the estimate is scaled back. So the units of the data do not matter.
"""

import inspect
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import scipy
from threadpoolctl import ThreadpoolController

from splcm import memory
from splcm.data import Data, Fit, as_fit, second_moment
from splcm.estimators.advice import Adviser
from splcm.matrices import Matrix, deviation_products, repair_rounded
from splcm.methods._row_weights import weigh_rows
from splcm.registry import Method
from splcm.solvers import checks, convergence

# Up to here NumPy's matrix products take most of the time, and beyond it SciPy's factorisations.
_LARGE_P = 700
_thread_setting = threading.Lock()


@dataclass
class Fitter:
    """A method with all that a user may choose about its fit.

    Tuning values are on the correlation scale if `standardize`, but a parameter that is a precision
    matrix is in the data's own units. Without an `adviser`, nothing warns about the data.
    `tol` and `max_iter` replace the solvers' own limits, and `n_iter` counts the iterations of the
    latest solve.
    """

    method: Method
    parameters: Mapping[str, Any]
    rng: np.random.Generator
    adviser: Adviser | None = None
    n_jobs: int = 1
    effective_n: int | None = None
    standardize: bool = True
    tol: float | None = None
    max_iter: int | None = None
    n_iter: int = field(default=0, init=False)

    def fit_rows(self, rows: Matrix, assume_centered: bool = False) -> Fit:
        """The fit to a row for each observation. NaN marks a gap, if the method handles gaps."""
        self.require_memory(rows.shape[1])
        with np.errstate(over="ignore", invalid="ignore"):
            Y = rows if assume_centered else rows - np.nanmean(rows, axis=0)
            S = second_moment(np.where(np.isnan(Y), 0, Y))
        return self.fit(Data(S, self._worth(len(Y)), self.rng, Y, self.n_jobs), rows)

    def fit_covariance(self, S: Matrix, n: int, name: str) -> Fit:
        """The fit to the covariance matrix of n rows. Messages call the matrix `name`."""
        self.require_memory(len(S))
        S, note = repair_rounded(checks.symmetric(S, name))
        if note and self.adviser:
            self.adviser.note(note)
        S = checks.semidefinite(S, name)
        return self.fit(Data(S, self._worth(n), self.rng, None, self.n_jobs))

    def fit(self, data: Data, rows: Matrix | None = None) -> Fit:
        """The fit to centred data. The adviser checks `rows`, which are not yet centred."""
        if self.adviser:
            self.adviser.check_data(data, rows)
        with (
            blas_threads(self.n_jobs, data.p),
            convergence.limits(self.tol, self.max_iter, memory.require) as limits,
        ):
            fit = self._standardized(data) if self.standardize else self._call(data, {})
        self.n_iter = limits.n_iter
        if self.adviser:
            self.adviser.check_fit(fit, data)
        return fit

    def require_memory(self, p: int) -> None:
        """Raise MemoryError, with the amount needed, unless a fit to p variables has room."""
        declared = self.method.memory
        matrices = declared(self.parameters) if callable(declared) else declared
        memory.require(matrices, p, f"a fit of {self.method.name}")

    def _worth(self, n: int) -> int:
        """The number of independent rows that n rows are worth."""
        if self.effective_n is not None and not 2 <= self.effective_n <= n:
            raise ValueError(
                f"the effective n must be from 2 to the {n} rows, not {self.effective_n}"
            )
        return int(self.effective_n or n)

    def _standardized(self, data: Data) -> Fit:
        # An outlier would inflate the unit, and with it the floor and the ridge of a robust fit.
        is_robust = "heavy_tails" in self.method.handles and self.parameters.get("robust")
        variances = np.diag(weigh_rows(data).data.S if is_robust else data.S).copy()
        rescaled = {
            name: checks.symmetric(value, name, data.p) * deviation_products(variances)
            for name, value in self.parameters.items()
            if self.method.matrices.get(name) == "precision" and not isinstance(value, str | None)
        }
        rows = None if data.rows is None else data.rows / np.sqrt(variances)
        fit = self._call(
            replace(data, S=data.S / deviation_products(variances), rows=rows), rescaled
        )
        products = deviation_products(variances)  # not kept during the fit, to save a p×p matrix
        precision = None if fit.precision is None else fit.precision / products
        return replace(fit, covariance=fit.covariance * products, precision=precision)

    def _call(self, data: Data, rescaled: Mapping[str, Matrix]) -> Fit:
        """The method's fit, which keeps a precision matrix only if that has the zeros."""
        parameters = {**self.method.real_data, **self.parameters, **rescaled}
        fit = as_fit(self.method.function(data, **parameters), data.p)
        if fit.covariance is None:
            raise ValueError("the precision matrix is singular, so it gives no covariance")
        if np.diag(fit.covariance).min() <= 0:
            raise ValueError("the estimate has a variance that is not positive")
        precision = fit.precision if self.method.zeros_of(fit) == "precision" else None
        return replace(fit, precision=precision, path=None)


@contextmanager
def blas_threads(count: int, p: int) -> Iterator[None]:
    """Allow `count` threads for a fit to p variables, in one BLAS only.

    The wheels of NumPy and SciPy can each bring their own. The solvers alternate between them, and
    the idle threads of one spin while the other works, which makes two threads slower than one.

    The setting holds for the whole process, and only the thread that made it can undo it. So a fit
    that starts while another is running leaves the setting alone.
    """
    if not _thread_setting.acquire(blocking=False):
        yield
        return
    try:
        # A wheel's BLAS is beside the package on Linux (numpy.libs), and inside it on macOS.
        folder = str(Path(inspect.getfile(np if p > _LARGE_P else scipy)).resolve().parent)
        pools = _blas_pools()
        serial = [each["filepath"] for each in pools.info() if each["filepath"].startswith(folder)]
        with pools.limit(limits=count), pools.select(filepath=serial).limit(limits=1):
            yield
    finally:
        _thread_setting.release()


@cache
def _blas_pools() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")  # takes longer than a small fit
