"""The pieces into which a study and the applications divide their work."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from splcm.study.reusing.ledger import Ledger
from splcm.study.reusing.store import FitRow


@dataclass(frozen=True)
class Task:
    """Work that one job does whole. It is known by its first output.

    `key` hashes all in the study file that it depends on, and `inputs` are outputs of other work.
    """

    outputs: list[Path]
    key: str
    inputs: list[Path] = field(default_factory=list)
    arguments: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Series(Task):
    """Fits of one method, which any number of jobs may share. Their rows go to its output.

    `items` numbers the fits. `arguments` has the `id` and the `name` of the method.
    """

    items: range


class Cost(NamedTuple):
    """The expected seconds of one fit. They are only a guess for a user's new or edited method."""

    seconds: float
    is_guess: bool = False
    is_stored: bool = False  # so that it only has to be scored


@dataclass
class Outcome:
    """The rows that a job made for some items of a series, with the facts for its receipt."""

    rows: list[FitRow] = field(default_factory=list)
    lists: list[str] = field(default_factory=list)
    conditions: list[str] = field(default_factory=list)
    blocks: list[str] = field(default_factory=list)  # the files that hold the estimates


class Work(Protocol):
    """All that goes into one folder of results.

    `fitter` names the class that makes the series' rows, as `jobs.Fitter` describes. `collect` is
    the task that gathers them.
    """

    ledger: Ledger
    fitter: str

    @property
    def named(self) -> list[str]:
        """The files that the entries name, whose content is in the keys."""
        ...

    @property
    def tasks(self) -> list[Task]: ...

    @property
    def series(self) -> list[Series]: ...

    @property
    def collect(self) -> Task: ...

    def costs(self, series: Series, conditions: set[str]) -> list[Cost]:
        """The cost of each item, given the fits that are stored and the failures that stand."""
        ...
