"""The decorators that declare a plug-in."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, get_args

MARK = "_splcm_definition"


@dataclass(frozen=True)
class Definition:
    """A declared function. Its `origin` is the module, or the plug-in file, that defines it."""

    name: str
    function: Callable[..., Any]
    origin: str
    label: str

    @classmethod
    def noun(cls) -> str:
        return cls.__name__.lower()

    @property
    def summary(self) -> str:
        """The first paragraph of the docstring, or else the label."""
        documented = inspect.isfunction(self.function) and inspect.getdoc(self.function)
        return " ".join((documented or self.label).partition("\n\n")[0].split())


@dataclass(frozen=True)
class Method(Definition):
    citation: str = ""
    oracle: bool = False
    sparse: bool = True


@dataclass(frozen=True)
class Model(Definition):
    pass


@dataclass(frozen=True)
class Distribution(Definition):
    pass


Better = Literal["lower", "higher"]
Subject = Literal["covariance", "precision", "support", "roc", "estimate", "held_out"]


@dataclass(frozen=True)
class Metric(Definition):
    better: Better = "lower"
    of: Subject = "covariance"
    rate: bool = False


F = TypeVar("F", bound=Callable[..., Any])


def method(
    function: Any = None,
    /,
    *,
    label: str | None = None,
    citation: str = "",
    oracle: bool = False,
    sparse: bool = True,
) -> Callable[[F], F]:
    """Register `function(data, **parameters)`, which returns a matrix or a `Fit`, by its name.

    Parameters
    ----------
    function : callable, default=None
        The function. Python passes it when the decorator is written without parentheses.
    label : str, default=None
        The text in tables and figures. None is the function's name.
    citation : str, default=''
        The reference that the report lists.
    oracle : bool, default=False
        Whether the method also receives `data.truth`.
    sparse : bool, default=True
        Whether its zeros are scored. If not, it has no true and false positive rates.

    Returns
    -------
    callable
        The function itself, marked so that a study that lists its file under `plugins` finds it.

    Examples
    --------
    >>> import numpy as np
    >>> import splcm
    >>> @splcm.method(label="Shrunk", sparse=False)
    ... def shrunk(data, weight=0.5):
    ...     return (1 - weight) * data.S + weight * np.diag(np.diag(data.S))
    >>> shrunk(splcm.Data.from_rows(np.ones((4, 2)), np.random.default_rng(0)))[0]
    array([1. , 0.5])
    """
    return _declare(Method, function, label, citation=citation, oracle=oracle, sparse=sparse)


def model(function: Any = None, /, *, label: str | None = None) -> Callable[[F], F]:
    """Register `function(p, rng, **parameters)`, which returns a true covariance, by its name.

    Parameters
    ----------
    function : callable, default=None
        The function. Python passes it when the decorator is written without parentheses.
    label : str, default=None
        The text in tables and figures. None is the function's name.

    Returns
    -------
    callable
        The function itself, marked so that a study that lists its file under `plugins` finds it.

    Examples
    --------
    >>> import numpy as np
    >>> import splcm
    >>> @splcm.model(label="Equicorrelated")
    ... def equal(p, rng, rho=0.3):
    ...     return rho + (1 - rho) * np.eye(p)
    >>> equal(3, np.random.default_rng(0))[0]
    array([1. , 0.3, 0.3])
    """
    return _declare(Model, function, label)


def distribution(function: Any = None, /, *, label: str | None = None) -> Callable[[F], F]:
    """Register `function(truth, n, rng, **parameters)`, which returns n×p rows, by its name.

    Parameters
    ----------
    function : callable, default=None
        The function. Python passes it when the decorator is written without parentheses.
    label : str, default=None
        The text in tables and figures. None is the function's name.

    Returns
    -------
    callable
        The function itself, marked so that a study that lists its file under `plugins` finds it.

    Examples
    --------
    >>> import numpy as np
    >>> import splcm
    >>> @splcm.distribution(label="Wild rows")
    ... def wild(truth, n, rng, share=0.05):
    ...     rows = rng.multivariate_normal(np.zeros(len(truth)), truth, n)
    ...     return rows * np.where(rng.random((n, 1)) < share, 10, 1)
    >>> wild(np.eye(3), 20, np.random.default_rng(0)).shape
    (20, 3)
    """
    return _declare(Distribution, function, label)


def metric(
    function: Any = None,
    /,
    *,
    label: str | None = None,
    better: Better = "lower",
    of: Subject = "covariance",
    rate: bool = False,
) -> Callable[[F], F]:
    """Register `function(estimate, truth, **parameters)` by its name.

    The function returns a number, or None where the metric is undefined.

    Parameters
    ----------
    function : callable, default=None
        The function. Python passes it when the decorator is written without parentheses.
    label : str, default=None
        The text in tables and figures. None is the function's name.
    better : {'lower', 'higher'}, default='lower'
        Which way a method wins.
    of : str, default='covariance'
        The two things that the function receives. It is not called where they do not exist.

        - 'covariance': the estimate and the true covariance.
        - 'precision': their inverses.
        - 'support': whichever of those two pairs holds the method's zeros.
        - 'roc': the (FPR, TPR) rows of the method's path, and the true matrix.
        - 'estimate': the estimate, and the true covariance or, on real data, None.
        - 'held_out': the estimate, and the rows of real data that the method did not see.
    rate : bool, default=False
        Whether the values lie between −1 and 1 whatever the units. They then get three decimals.

    Returns
    -------
    callable
        The function itself, marked so that a study that lists its file under `plugins` finds it.

    Examples
    --------
    >>> import numpy as np
    >>> import splcm
    >>> @splcm.metric(label="Largest error")
    ... def largest(estimate, truth):
    ...     return float(np.abs(estimate - truth).max())
    >>> largest(np.eye(2), 3 * np.eye(2))
    2.0
    """
    for name, value, choices in ("better", better, Better), ("of", of, Subject):
        if value not in get_args(choices):
            raise ValueError(f"{name} must be one of {', '.join(get_args(choices))}, not {value!r}")
    return _declare(Metric, function, label, better=better, of=of, rate=rate)


def _declare(kind: type[Definition], function: Any, label: str | None, **details: Any) -> Any:
    def mark(function: F) -> F:
        if not callable(function):
            raise TypeError(f"give the label by name, as label={function!r}")
        name = function.__name__
        definition = kind(name, function, function.__module__, label or name, **details)
        setattr(function, MARK, definition)
        return function

    return mark if function is None else mark(function)
