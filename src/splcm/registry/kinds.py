"""The kinds of plug-in, each as the record that its decorator makes."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeVar, cast, get_args

if TYPE_CHECKING:
    from splcm.data import Fit

MARK = "_splcm_definition"  # the attribute of a declared function that holds its record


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
LEAST_MEMORY = 4  # S, the estimate, and their copies on the data's own scale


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
    memory: Memory = LEAST_MEMORY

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


@dataclass(frozen=True)
class Figure(Definition):
    supplied = 1


KINDS = (Method, Model, Distribution, Metric, Figure)
D = TypeVar("D", bound=Definition)
