"""A study after it has been checked, with every default filled in and every sweep spelt out."""

import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self, TypeVar

from splcm import registry
from splcm.study.asking.stages import Stage

# A whole number, or "paper" for the paper's own data sets.
Seed = int | str
Keys = dict[str, Any]

# ROC paths end just past this false positive rate, unless the study needs the whole of them.
# Sparse methods live below it.
ROC_REACH = 0.25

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

# The present names of the metrics that released study files and stored results know by others.
RENAMED_METRICS = {"l1_norm": "matrix_l1"}

# Control characters other than tab and newline, and the marks that reverse the order of text.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class StudyError(ValueError):
    """A study that cannot run as written. The message is one line for the user."""

    def __init__(self, message: str) -> None:
        super().__init__(visible(" ".join(message.split())))


def visible(text: str) -> str:
    """The text with its control characters spelt out, so that no terminal obeys them."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


@contextmanager
def blaming(key: str) -> Iterator[None]:
    """Report a problem as one line that starts with the key at fault."""
    try:
        yield
    except Exception as error:  # users' models run in here, and may raise anything
        kind = "" if isinstance(error, ValueError | OSError) else f"{type(error).__name__}: "
        raise StudyError(f"{key}: {kind}{error}") from error


@dataclass(frozen=True, order=True)
class Setting:
    """A size. `swept` names those of n and p that came from a sweep.

    `replicates` is the size's own number of replicates, if it has one.
    """

    n: int
    p: int
    swept: tuple[str, ...] = field(default=(), compare=False)
    replicates: int | None = field(default=None, compare=False)

    @classmethod
    def from_keys(cls, keys: dict[str, Any]) -> Self:
        return cls(keys["n"], keys["p"], tuple(keys.get("swept", ())), keys.get("replicates"))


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

    name: Annotated[str, Stage.DATA, Stage.FITS, Stage.SCORES]  # it names the random streams
    use: Annotated[str, Stage.DATA, Stage.FITS, Stage.SCORES]
    label: Annotated[str, Stage.OUTPUTS]
    parameters: Annotated[Keys, Stage.DATA, Stage.FITS, Stage.SCORES] = field(default_factory=dict)
    point: Annotated[Keys, Stage.OUTPUTS] = field(default_factory=dict)
    math: Annotated[bool, Stage.OUTPUTS] = False
    origin: Annotated[str, Stage.DATA, Stage.FITS, Stage.SCORES] = field(default="", compare=False)

    def __post_init__(self) -> None:
        # A label may also come from a decorator, or from results that someone else stored.
        object.__setattr__(self, "label", visible(self.label))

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


def numbered(entries: Sequence[AnyEntry]) -> Iterator[tuple[int, AnyEntry]]:
    """Each entry with its place in the study file, which the points of a sweep share."""
    places = {name: index for index, name in enumerate(dict.fromkeys(e.name for e in entries))}
    return ((places[entry.name], entry) for entry in entries)


@dataclass(frozen=True, kw_only=True)
class MethodEntry(Entry):
    """`conda` is the file of an environment to run it in. With `settings`, it keeps to those."""

    citation: Annotated[str, Stage.OUTPUTS] = ""
    oracle: Annotated[bool, Stage.FITS] = False
    sparse: Annotated[bool, Stage.SCORES] = True
    conda: Annotated[str, Stage.FITS] = ""
    settings: Annotated[tuple[Setting, ...], Stage.EXTENT] = ()

    @classmethod
    def from_keys(cls, keys: dict[str, Any]) -> Self:
        settings = tuple(map(Setting.from_keys, keys.get("settings", ())))
        return replace(cls(**keys), settings=settings)


@dataclass(frozen=True, kw_only=True)
class ModelEntry(Entry):
    """Simulated rows, or real ones from `data`. It may have its own `settings` and `replicates`."""

    distribution: Annotated[Keys, Stage.DATA] = field(default_factory=lambda: {"use": "normal"})
    data: Annotated[Keys, Stage.DATA] = field(default_factory=dict)
    settings: Annotated[tuple[Setting, ...], Stage.EXTENT] = ()
    replicates: Annotated[int | None, Stage.EXTENT] = None
    distribution_origin: Annotated[str, Stage.DATA] = field(default="", compare=False)
    description: Annotated[str, Stage.OUTPUTS] = field(default="", compare=False)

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

    better: Annotated[str, Stage.OUTPUTS] = "lower"
    of: Annotated[str, Stage.SCORES] = "covariance"
    rate: Annotated[bool, Stage.OUTPUTS] = False

    @classmethod
    def from_keys(cls, keys: dict[str, Any]) -> Self:
        entry = cls(**keys)
        renamed = {} if entry.is_users else RENAMED_METRICS
        return replace(entry, use=renamed.get(entry.use, entry.use))

    @classmethod
    def declared_as(cls, metric: registry.Metric) -> Self:
        shared = ("name", "label", "origin", "better", "of", "rate")
        return cls(use=metric.name, **{key: getattr(metric, key) for key in shared})

    def applies_to(self, model: ModelEntry) -> bool:
        """Real data has held-out rows and no truth, and a simulation the reverse."""
        return self.of == "estimate" or (self.of == "held_out") == bool(model.data)


@dataclass(frozen=True, kw_only=True)
class TableEntry:
    """A table of means or medians. Empty `methods` or `models` stand for all of them.

    Beside the study's metrics, `metrics` may name `seconds`, or a tuning value as `tuning.lam`.
    """

    name: str
    metrics: list[str]
    methods: list[str] = field(default_factory=list)
    models: list[str] = field(default_factory=list)
    digits: int | None = None
    se: bool = False
    caption: str = ""
    methods_in: str = ""  # "rows", "columns", or empty to leave the choice to the report
    statistic: str = "mean"  # or "median"


@dataclass(frozen=True, kw_only=True)
class FigureEntry:
    """A figure that the study asks for. Empty `methods` or `models` stand for all of them.

    `kind` names a built-in kind of figure, or a user's function in the plug-in `origin`. `x` is n,
    p or the column of a swept value, such as "model.rho". An empty `metric` is the main one.
    """

    name: str
    kind: str
    origin: str = ""
    x: str = ""
    metric: str = ""
    methods: list[str] = field(default_factory=list)
    models: list[str] = field(default_factory=list)
    caption: str = ""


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
    `chosen_figures` holds the key `figures`.
    """

    name: Annotated[str, Stage.EXTENT]
    seed: Annotated[Seed, Stage.DATA, Stage.FITS]
    replicates: Annotated[int, Stage.EXTENT]
    truths: Annotated[int, Stage.DATA]
    settings: Annotated[tuple[Setting, ...], Stage.EXTENT]
    models: Annotated[tuple[ModelEntry, ...], Stage.EXTENT]
    methods: Annotated[tuple[MethodEntry, ...], Stage.EXTENT]
    reference: Annotated[str, Stage.OUTPUTS]
    plugins: Annotated[tuple[str, ...], Stage.EXTENT] = ()
    timeout: Annotated[float | None, Stage.FAILURES] = None
    roc_replicates: Annotated[int, Stage.PATHS] = 5
    published: Annotated[bool | str, Stage.OUTPUTS] = True
    extras: Annotated[tuple[str, ...], Stage.PATHS] = ()
    applications: Annotated[Keys, Stage.EXTENT] = field(default_factory=dict)
    metrics: Annotated[tuple[MetricEntry, ...], Stage.EXTENT, Stage.PATHS] = field(
        default_factory=standard_metrics
    )
    tables: Annotated[tuple[TableEntry, ...], Stage.OUTPUTS] = ()
    chosen_figures: Annotated[tuple[FigureEntry, ...], Stage.OUTPUTS] = ()
    description: Annotated[str, Stage.OUTPUTS] = ""
    compared_with: Annotated[list[Keys], Stage.OUTPUTS] = field(default_factory=list)
    not_compared: Annotated[list[str], Stage.OUTPUTS] = field(default_factory=list)
    parent: Annotated[str, Stage.OUTPUTS] = ""
    target: Annotated[str, Stage.FITS, Stage.SCORES] = "covariance"
    validation: Annotated[int, Stage.DATA] = 0
    main_metric: Annotated[str, Stage.OUTPUTS] = ""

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

    def models_at(self, setting: Setting, method: MethodEntry | None = None) -> list[ModelEntry]:
        """The models that have this size. An oracle has nothing to know on real data."""
        if method and method.settings and setting not in method.settings:
            return []
        models = [m for m in self.models if not m.settings or setting in m.settings]
        return [m for m in models if not (m.data and method and method.oracle)]

    def replicates_at(self, model: ModelEntry, setting: Setting) -> int:
        """The most specific number that is given: the size's, the model's, or the study's."""
        sizes = (size for size in model.settings or self.settings if size == setting)
        return next(sizes).replicates or model.replicates or self.replicates

    def most_replicates(self) -> int:
        return max(
            self.replicates_at(model, size)
            for size in self.settings
            for model in self.models_at(size)
        )

    def places(self, method: MethodEntry, setting: Setting) -> list[Place]:
        """The data sets of one size that a method is fitted to."""
        return [
            Place(model.id, setting, replicate)
            for model in sorted(self.models_at(setting, method), key=lambda model: model.id)
            for replicate in range(self.replicates_at(model, setting))
        ]

    def fit_count(self) -> int:
        return sum(
            self.replicates_at(model, size)
            for size in self.settings
            for method in self.methods
            for model in self.models_at(size, method)
        )

    def path_reach(self, replicate: int) -> float | None:
        """The false positive rate up to which this replicate's paths are followed, if at all."""
        if replicate >= self.roc_replicates:
            return None
        is_whole = "roc_paper" in self.extras or any(m.of == "roc" for m in self.metrics)
        return 1.0 if is_whole else ROC_REACH

    def to_json(self) -> str:
        return json.dumps(asdict(self), indent=2, ensure_ascii=False)

    @classmethod
    def read(cls, path: Path) -> Self:
        """The study in a file that holds `to_json()`."""
        keys = json.loads(path.read_bytes())
        keys["settings"] = tuple(map(Setting.from_keys, keys["settings"]))
        keys["models"] = tuple(map(ModelEntry.from_keys, keys["models"]))
        keys["methods"] = tuple(map(MethodEntry.from_keys, keys["methods"]))
        keys["plugins"], keys["extras"] = tuple(keys["plugins"]), tuple(keys["extras"])
        if "metrics" in keys:  # format 1 has the standard metrics and no tables
            keys["metrics"] = tuple(map(MetricEntry.from_keys, keys["metrics"]))
            keys["tables"] = tuple(TableEntry(**table) for table in keys["tables"])
        figures = tuple(FigureEntry(**figure) for figure in keys.pop("chosen_figures", ()))
        return cls(**keys, chosen_figures=figures)
