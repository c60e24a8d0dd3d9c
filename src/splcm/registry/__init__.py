"""Plug-ins: the decorators that declare them, and the look-up of what is declared.

A plug-in is a method, a model, a distribution or a metric. It is built in, installed under the
entry point `splcm.plugins`, or defined in a Python or R file that a study names.
"""

import hashlib
import importlib
import importlib.util
import inspect
import pkgutil
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeVar, cast, get_args

if TYPE_CHECKING:
    from splcm.data import Fit

MARK = "_splcm_definition"
ENTRY_POINT_GROUP = "splcm.plugins"


_files: dict[tuple[Path, bytes], ModuleType] = {}  # the imported files, by path and content


@dataclass(frozen=True)
class Definition:
    """A declared function. Its `origin` is the module, or the plug-in file, that defines it."""

    supplied: ClassVar[int]  # how many leading arguments a study passes: 2 for a model's p and rng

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


Estimates = Literal["covariance", "precision"]
Tune = Literal["bic", "cv", "validation", "truth"]
Units = Literal["unitless", "precision"]
Difficulty = Literal["heavy_tails", "ordered_rows", "gaps"]
Memory = int | Callable[[Mapping[str, Any]], int]
_LEAST_MEMORY = 4  # S, the estimate, and their copies on the data's own scale


@dataclass(frozen=True)
class Method(Definition):
    """An estimator with its traits, which the decorator `method` describes."""

    supplied = 1

    citation: str = ""
    oracle: bool = False
    sparse: bool = True
    zeros: Estimates | None = None
    tuned_by: Tune | None = None
    real_data: Mapping[str, Any] = field(default_factory=dict)
    matrices: Mapping[str, Units] = field(default_factory=dict)
    handles: Collection[Difficulty] = ()
    memory: Memory = _LEAST_MEMORY

    def zeros_of(self, fit: "Fit") -> Estimates:
        """The matrix of a fit that holds this method's zeros, and that its path consists of.

        A method that declares nothing has them in the precision matrix if it returned only that,
        or if that has more zeros than the covariance that it returned too.
        """
        if fit.precision is None:
            return "covariance"
        if self.zeros:
            return self.zeros
        is_sparser = (fit.precision == 0).sum() > (fit.covariance == 0).sum()
        return "precision" if fit.inverted or is_sparser else "covariance"

    def criterion(self, parameters: Mapping[str, Any]) -> Tune | None:
        """What chooses the tuning values, when the method is called with these parameters."""
        declared = inspect.signature(self.function).parameters.get("tune")
        chosen = parameters.get("tune") or (declared and declared.default)
        is_criterion = isinstance(chosen, str) and chosen in get_args(Tune)
        return cast(Tune, chosen) if is_criterion else self.tuned_by

    def sees_truth(self, parameters: Mapping[str, Any]) -> bool:
        """Whether the method is an oracle, when it is called with these parameters."""
        return self.oracle or self.criterion(parameters) == "truth"


@dataclass(frozen=True)
class Model(Definition):
    supplied = 2


@dataclass(frozen=True)
class Distribution(Definition):
    supplied = 3


Better = Literal["lower", "higher"]
Subject = Literal["covariance", "precision", "support", "roc", "estimate", "held_out"]


@dataclass(frozen=True)
class Metric(Definition):
    supplied = 2

    better: Better = "lower"
    of: Subject = "covariance"
    rate: bool = False

    @cached_property
    def asks_for_sample(self) -> bool:
        """Whether the function has a parameter `S`, with no default, after its two subjects."""
        further = list(inspect.signature(self.function).parameters.values())[2:]
        return any(each.name == "S" and each.default is each.empty for each in further)


KINDS = (Method, Model, Distribution, Metric)
D = TypeVar("D", bound=Definition)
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
    memory: Memory = _LEAST_MEMORY,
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


# No plug-in may take these names. Any other built-in gives way to a plug-in of the same name, so
# that a study still runs after a release adds a built-in.
_RESERVED: dict[type, str] = {
    Method: "adaptive_threshold clime hard_threshold ledoit_wolf mle_oracle nonlinear_shrinkage "
    "pd_l1 pendual proxcov sample scad_threshold soft spcov splcm splcm_oracle splcm_refit",
    Model: "ar1 banded block fixed hub ma1 random scale_free unequal_variances",
    Distribution: "normal skewed t",
    Metric: "fpr frobenius held_out kl mcc off_diagonal operator positive_definite tpr",
}


class Catalogue:
    """The plug-ins that a study or a command can use.

    They are built in, installed, or defined in the files and modules that `plugins` lists.
    """

    def __init__(self, plugins: Iterable[str] = ()) -> None:
        self._plugins = tuple(plugins)
        self._found: dict[type, dict[str, Any]] = {}

    def added(self, kind: type[D]) -> dict[str, D]:
        """The plug-ins that are not built in. Raises ValueError if a name is taken twice."""
        if kind not in self._found:
            self._found[kind] = _added(kind, self._plugins)
        return self._found[kind]

    def all(self, kind: type[D]) -> dict[str, D]:
        return built_in(kind) | self.added(kind)

    def get(self, kind: type[D], name: str) -> D | None:
        """The plug-in of this name, or None. An added one replaces a built-in one."""
        # Installed plug-ins may be slow to import, and none can have a reserved name.
        is_surely_built_in = name in _RESERVED[kind].split() and not self._plugins
        added = None if is_surely_built_in else self.added(kind).get(name)
        return added or built_in(kind, name).get(name)


def built_in(kind: type[D], wanted: str = "") -> dict[str, D]:
    """The built-in plug-ins. If a module has the `wanted` name, only that module is imported."""
    package = f"splcm.{kind.noun()}s"
    modules = [m.name for m in pkgutil.iter_modules(importlib.import_module(package).__path__)]
    found: dict[str, D] = {}
    for module in [wanted] if wanted in modules else modules:
        found |= definitions(kind, f"{package}.{module}")
    return found


def _added(kind: type[D], plugins: Iterable[str]) -> dict[str, D]:
    from importlib.metadata import entry_points

    installed = [entry.module for entry in entry_points(group=ENTRY_POINT_GROUP)]
    found: dict[str, D] = {}
    for origin in [*installed, *plugins]:
        for name, item in definitions(kind, origin).items():
            is_reserved = name in _RESERVED[kind].split()
            other = built_in(kind, name)[name] if is_reserved else found.get(name)
            if other and other.origin != item.origin:
                raise ValueError(
                    f"the {kind.noun()} {name!r} is defined in both {other.origin} "
                    f"and {item.origin}; rename one"
                )
            found[name] = item
    return found


def methods(plugins: Iterable[str] = ()) -> dict[str, Method]:
    return Catalogue(plugins).all(Method)


def models(plugins: Iterable[str] = ()) -> dict[str, Model]:
    return Catalogue(plugins).all(Model)


def definitions(kind: type[D], origin: str) -> dict[str, D]:
    """What one module or plug-in file declares. A job imports no more than this."""
    if is_r_file(origin) and not issubclass(Method, kind):
        return {}  # an R file holds one method, and asking it would start R
    found = [item for item in _declared(origin) if isinstance(item, kind)]
    return {item.name: item for item in found}


def _declared(origin: str) -> Iterator[Definition]:
    if is_file(origin) and not Path(origin).is_file():
        raise ValueError(f"there is no file {origin!r} in {Path.cwd()}")
    if is_r_file(origin):
        from splcm.rbridge import RFunction

        function = RFunction(Path(origin))
        yield Method(function.name, function, origin, function.name)
        return
    module = load(origin)
    for value in vars(module).values():
        item = getattr(value, MARK, None)
        # A function imported from elsewhere is declared there, unless a package re-exports it.
        if isinstance(item, Definition) and f"{item.origin}.".startswith(f"{module.__name__}."):
            yield replace(item, origin=origin) if is_file(origin) else item


def is_r_file(origin: str) -> bool:
    return origin.endswith((".R", ".r"))


def is_file(origin: str) -> bool:
    return origin.endswith(".py") or is_r_file(origin)


def load(origin: str) -> ModuleType:
    """Import a module by its name, or a Python file by its path."""
    try:
        return _import_file(Path(origin)) if is_file(origin) else importlib.import_module(origin)
    except (Exception, SystemExit) as error:
        raise ValueError(f"importing {origin} raised {type(error).__name__}: {error}") from error


def _import_file(path: Path) -> ModuleType:
    """Import a file under its own name if that is free, so that other processes can find it."""
    path = path.resolve()
    source = path.read_bytes()
    if (path, source) in _files:
        return _files[path, source]
    is_package = path.name == "__init__.py"
    place = path.parent if is_package else path.with_suffix("")
    if str(place.parent) not in sys.path:
        sys.path.append(str(place.parent))  # it may import the files beside it
    is_edited = any(path == earlier for earlier, _ in _files)
    if not is_edited and _file_of(place.name) == path:
        module = importlib.import_module(place.name)
    else:  # plug-ins in two folders may share a file name, and one may be called random.py
        name = f"splcm_plugin_{hashlib.sha256(bytes(path) + source).hexdigest()[:12]}"
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        exec(compile(source, path, "exec"), vars(module))
    _files[path, source] = module
    return module


def _file_of(name: str) -> Path | None:
    """The file that `import name` would load."""
    importlib.invalidate_caches()
    spec = importlib.util.find_spec(name) if name.isidentifier() and name != "__main__" else None
    return Path(spec.origin).resolve() if spec and spec.origin else None
