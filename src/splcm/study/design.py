"""A study after validation, with every default filled in."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any, Self

# A whole number, or "paper" for the paper's own data sets.
Seed = int | str


class StudyError(ValueError):
    """A study that cannot run as written. The message is one line for the user."""


@dataclass(frozen=True, order=True)
class Setting:
    n: int
    p: int


@dataclass(frozen=True, kw_only=True)
class Entry:
    """The function registered as `use`, called with `parameters` and reported as `name`."""

    name: str
    use: str
    label: str
    parameters: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class MethodEntry(Entry):
    citation: str = ""
    oracle: bool = False
    sparse: bool = True


@dataclass(frozen=True, kw_only=True)
class ModelEntry(Entry):
    distribution: dict[str, Any] = field(default_factory=lambda: {"use": "normal"})


@dataclass(frozen=True, kw_only=True)
class Study:
    """The keys of a study file, which config/README.md describes. Lists keep the file's order."""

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
    published: bool = True
    extras: tuple[str, ...] = ()
    applications: dict[str, Any] = field(default_factory=dict)

    def to_json(self) -> str:
        return json.dumps(asdict(self), indent=2, ensure_ascii=False)

    @classmethod
    def from_json(cls, text: str) -> Self:
        keys = json.loads(text)
        keys["settings"] = tuple(Setting(**setting) for setting in keys["settings"])
        keys["models"] = tuple(ModelEntry(**model) for model in keys["models"])
        keys["methods"] = tuple(MethodEntry(**method) for method in keys["methods"])
        keys["plugins"], keys["extras"] = tuple(keys["plugins"]), tuple(keys["extras"])
        return cls(**keys)
