"""The decorators that declare plug-ins."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, TypeVar, get_args

from splcm.registry.kinds import (
    LEAST_MEMORY,
    MARK,
    Better,
    Definition,
    Difficulty,
    Distribution,
    Estimates,
    Figure,
    Memory,
    Method,
    Metric,
    Model,
    Subject,
    Tune,
    Units,
)

F = TypeVar("F", bound=Callable[..., Any])


def method(
    function: Any = None,
    /,
    *,
    label: str | None = None,
    citation: str = "",
    oracle: bool = False,
    sparse: bool = True,
    zeros: Estimates | None = None,
    tuned_by: Tune | None = None,
    real_data: Mapping[str, Any] | None = None,
    matrices: Mapping[str, Units] | None = None,
    handles: Collection[Difficulty] = (),
    memory: Memory = LEAST_MEMORY,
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
    zeros : {'covariance', 'precision'}, default=None
        The matrix that holds the zeros; 'precision' needs a `Fit` with that matrix. None is
        'precision' if the method returns only that, or if that is the sparser of the two.
    tuned_by : {'bic', 'cv', 'validation', 'truth'}, default=None
        What chooses the tuning values, unless a parameter `tune` is given. `splcm fit` accepts
        `--effective-n` only for 'bic'.
    real_data : dict, default=None
        Defaults that replace the function's own in `splcm fit` and `splcm compare`.
    matrices : dict, default=None
        The parameters that may be p×p matrices, each as 'unitless' or, if it has the units of an
        inverse covariance, as 'precision'. The latter are rescaled when the data is standardized.
    handles : collection of str, default=()
        What the method can cope with, so that warnings can advise it.

        - 'heavy_tails': with `robust=True`, it weights the rows.
        - 'ordered_rows': with `shuffle=False`, its folds are consecutive rows.
        - 'gaps': its rows may hold NaN.
    memory : int or callable, default=4
        The most p×p matrices that a fit holds at once, or a function from a dict of the parameters
        to that number. `splcm fit` refuses a table for which there is no room.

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
    _check_choices("zeros", filter(None, [zeros]), Estimates)
    _check_choices("tuned_by", filter(None, [tuned_by]), Tune)
    _check_choices("each value of matrices", (matrices or {}).values(), Units)
    _check_choices("each item of handles", handles, Difficulty)
    return _declare(
        Method,
        function,
        label,
        citation=citation,
        oracle=oracle,
        sparse=sparse,
        zeros=zeros,
        tuned_by=tuned_by,
        real_data=real_data or {},
        matrices=matrices or {},
        handles=handles,
        memory=memory,
    )


def record(function: Callable[..., Any]) -> Method:
    """The record that the decorator `method` made for this function."""
    return getattr(function, MARK)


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

    The function returns a number, or None where the metric is undefined. If it has a further
    parameter `S` with no default, it receives the sample covariance of the data set there.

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
    _check_choices("better", [better], Better)
    _check_choices("of", [of], Subject)
    return _declare(Metric, function, label, better=better, of=of, rate=rate)


def figure(function: Any = None, /, *, label: str | None = None) -> Callable[[F], F]:
    """Register `function(results)`, which returns a Matplotlib figure, by its name.

    `results` is what `load_study` returns. A study that lists the name under `figures` saves the
    figure as figures/<study>/<name>.png and .pdf. A seaborn grid or an Axes will do as well.

    Parameters
    ----------
    function : callable, default=None
        The function. Python passes it when the decorator is written without parentheses.
    label : str, default=None
        The figure's caption in the report. None is the function's name.

    Returns
    -------
    callable
        The function itself, marked so that a study that lists its file under `plugins` finds it.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> import splcm
    >>> @splcm.figure(label="Seconds for each fit")
    ... def seconds(results):
    ...     figure = Figure()
    ...     figure.subplots().hist(results.replicates["seconds"])
    ...     return figure
    >>> len(seconds(splcm.load_study("results/quick")).axes)
    1
    """
    return _declare(Figure, function, label)


def _check_choices(name: str, values: Iterable[str], choices: Any) -> None:
    for value in values:
        if value not in get_args(choices):
            raise ValueError(f"{name} must be one of {', '.join(get_args(choices))}, not {value!r}")


def _declare(kind: type[Definition], function: Any, label: str | None, **details: Any) -> Any:
    def mark(function: F) -> F:
        if not callable(function):
            raise TypeError(f"give the label by name, as label={function!r}")
        name = function.__name__
        definition = kind(name, function, function.__module__, label or name, **details)
        setattr(function, MARK, definition)
        return function

    return mark if function is None else mark(function)
