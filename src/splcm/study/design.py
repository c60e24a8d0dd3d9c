"""A study after it has been checked, with every default filled in and every sweep spelt out."""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

from splcm import registry

# A whole number, or "paper" for the paper's own data sets.
Seed = int | str

STANDARD_METRICS = (
    "off_diagonal",
    "frobenius",
    "operator",
    "tpr",
    "fpr",
    "kl",
    "mcc",
    "positive_definite",
)


class StudyError(ValueError):
    """A study that cannot run as written. The message is one line for the user."""


@contextmanager
def blaming(key: str) -> Iterator[None]:
    """Report a problem as one line that starts with the key at fault."""
    try:
        yield
    except Exception as error:  # users' models run in here, and may raise anything
        kind = "" if isinstance(error, ValueError | OSError) else f"{type(error).__name__}: "
        raise StudyError(" ".join(f"{key}: {kind}{error}".split())) from error


@dataclass(frozen=True, order=True)
class Setting:
    """A size. `swept` names those of n and p that came from a sweep."""

    n: int
    p: int
    swept: tuple[str, ...] = field(default=(), compare=False)

    @classmethod
    def from_keys(cls, keys: dict[str, Any]) -> Self:
        return cls(keys["n"], keys["p"], tuple(keys.get("swept", ())))


class Place(NamedTuple):
    """One data set of a study, to which every method is fitted. `model` is the model's `id`."""

    model: str
    setting: Setting
    replicate: int

    def __str__(self) -> str:
        size = f"n = {self.setting.n}, p = {self.setting.p}"
        return f"{self.model} at {size}, replicate {self.replicate}"


@dataclass(frozen=True, kw_only=True)
class Entry:
    """The function registered as `use` in `origin`, called with `parameters`, reported as `name`.

    An entry with a sweep becomes one `Entry` for each `point`, which holds the swept values by
    their columns, such as "model.rho". With `math`, the label has mathematics between dollar signs.
    """

    name: str
    use: str
    label: str
    parameters: dict[str, Any] = field(default_factory=dict)
    point: dict[str, Any] = field(default_factory=dict)
    math: bool = False
    origin: str = field(default="", compare=False)

    @cached_property
    def id(self) -> str:
        """A name that tells the points of a sweep apart, such as ar1@rho=0.2."""
        values = ",".join(f"{name}={value}" for name, value in self.swept_values)
        if not re.fullmatch(r"[\w.,=+-]{0,80}", values):
            values = hashlib.sha256(values.encode()).hexdigest()[:12]
        return f"{self.name}@{values}" if values else self.name

    @property
    def is_users(self) -> bool:
        """Whether it runs code that is neither splcm's nor scikit-learn's."""
        return self.use == "command" or not _is_ours(self.origin)

    @property
    def swept_values(self) -> list[tuple[str, Any]]:
        """The point by the parameters' own names, with those of a distribution last."""
        columns = sorted(self.point, key=lambda name: (name.startswith("distribution"), name))
        return [(column.partition(".")[2], self.point[column]) for column in columns]


AnyEntry = TypeVar("AnyEntry", bound=Entry)


@dataclass(frozen=True, kw_only=True)
class MethodEntry(Entry):
    """`conda` is the file of an environment to run it in."""

    citation: str = ""
    oracle: bool = False
    sparse: bool = True
    conda: str = ""


@dataclass(frozen=True, kw_only=True)
class ModelEntry(Entry):
    """Simulated rows, or real ones from `data`. With `settings`, it has sizes of its own."""

    distribution: dict[str, Any] = field(default_factory=lambda: {"use": "normal"})
    data: dict[str, Any] = field(default_factory=dict)
    settings: tuple[Setting, ...] = ()
    distribution_origin: str = field(default="", compare=False)
    description: str = field(default="", compare=False)

    @property
    def is_users(self) -> bool:
        return not (self.data or (_is_ours(self.origin) and _is_ours(self.distribution_origin)))

    @classmethod
    def from_keys(cls, keys: dict[str, Any]) -> Self:
        settings = tuple(map(Setting.from_keys, keys.get("settings", ())))
        return replace(cls(**keys), settings=settings)


@dataclass(frozen=True, kw_only=True)
class MetricEntry(Entry):
    """`splcm.metric` describes the fields."""

    better: str = "lower"
    of: str = "covariance"
    rate: bool = False

    @classmethod
    def declared_as(cls, metric: registry.Metric) -> Self:
        shared = ("name", "label", "origin", "better", "of", "rate")
        return cls(use=metric.name, **{key: getattr(metric, key) for key in shared})

    def applies_to(self, model: ModelEntry) -> bool:
        """Real data has held-out rows and no truth, and a simulation the reverse."""
        return self.of == "estimate" or (self.of == "held_out") == bool(model.data)


@dataclass(frozen=True, kw_only=True)
class TableEntry:
    """A table of means. Empty `methods` or `models` stand for all of them."""

    name: str
    metrics: list[str]
    methods: list[str] = field(default_factory=list)
    models: list[str] = field(default_factory=list)
    digits: int | None = None
    se: bool = False
    caption: str = ""
    methods_in: str = ""  # "rows", "columns", or empty to leave the choice to the report


def _is_ours(origin: str) -> bool:
    return not registry.is_file(origin) and origin.partition(".")[0] in ("splcm", "sklearn")


def standard_metrics() -> tuple[MetricEntry, ...]:
    declared: dict[str, registry.Metric] = {}
    for module in "norms", "likelihood", "support":
        declared |= registry.definitions(registry.Metric, f"splcm.metrics.{module}")
    return tuple(MetricEntry.declared_as(declared[name]) for name in STANDARD_METRICS)


@dataclass(frozen=True, kw_only=True)
class Study:
    """The keys of a study file, which docs/study-files.md describes. Lists keep their order.

    `settings` has the sizes of all models, and `reference` is the `id` of a method. `compared_with`
    holds the rows of the file that `published` names, if it names one, and `not_compared` describes
    those that match no cell. `parent` is the name of the study that this one extends.
    """

    name: str
    seed: Seed
    replicates: int
    truths: int
    settings: tuple[Setting, ...]
    models: tuple[ModelEntry, ...]
    methods: tuple[MethodEntry, ...]
    reference: str
    plugins: tuple[str, ...] = ()
    timeout: float | None = None
    roc_replicates: int = 5
    published: bool | str = True
    extras: tuple[str, ...] = ()
    applications: dict[str, Any] = field(default_factory=dict)
    metrics: tuple[MetricEntry, ...] = field(default_factory=standard_metrics)
    tables: tuple[TableEntry, ...] = ()
    compared_with: list[dict[str, Any]] = field(default_factory=list)
    not_compared: list[str] = field(default_factory=list)
    parent: str = ""
    target: str = "covariance"
    validation: int = 0
    main_metric: str = ""

    def __post_init__(self) -> None:
        if not self.main_metric:
            usual = "frobenius" if self.target == "precision" else "off_diagonal"
            is_real = all(model.data for model in self.models)
            object.__setattr__(self, "main_metric", "held_out" if is_real else usual)

    @property
    def results(self) -> Path:
        return Path("results", self.name)

    @property
    def figures(self) -> Path:
        return Path("figures", self.name)

    def model(self, id: str) -> ModelEntry:
        return next(model for model in self.models if model.id == id)

    def methods_at(self, setting: Setting) -> list[MethodEntry]:
        """The methods that are fitted at this size. An oracle is not, if it has only real data."""
        return [method for method in self.methods if self.models_at(setting, method)]

    def places(self, method: MethodEntry, setting: Setting, replicates: range) -> list[Place]:
        """The data sets that a method is fitted to. The first few cover all the models."""
        models = sorted(model.id for model in self.models_at(setting, method))
        return [Place(model, setting, replicate) for replicate in replicates for model in models]

    def models_at(self, setting: Setting, method: MethodEntry | None = None) -> list[ModelEntry]:
        """The models that have this size. An oracle has nothing to know on real data."""
        models = [m for m in self.models if not m.settings or setting in m.settings]
        return [m for m in models if not (m.data and method and method.oracle)]

    def fit_count(self) -> int:
        cells = (self.models_at(size, method) for size in self.settings for method in self.methods)
        return self.replicates * sum(map(len, cells))

    def to_json(self) -> str:
        return json.dumps(asdict(self), indent=2, ensure_ascii=False)

    @classmethod
    def read(cls, path: Path) -> Self:
        """The study in a file that holds `to_json()`."""
        keys = json.loads(path.read_bytes())
        keys["settings"] = tuple(map(Setting.from_keys, keys["settings"]))
        keys["models"] = tuple(map(ModelEntry.from_keys, keys["models"]))
        keys["methods"] = tuple(MethodEntry(**method) for method in keys["methods"])
        keys["plugins"], keys["extras"] = tuple(keys["plugins"]), tuple(keys["extras"])
        if "metrics" in keys:  # format 1 has the standard metrics and no tables
            keys["metrics"] = tuple(MetricEntry(**metric) for metric in keys["metrics"])
            keys["tables"] = tuple(TableEntry(**table) for table in keys["tables"])
        return cls(**keys)
