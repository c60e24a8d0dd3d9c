"""The folder `dependencies/` of a study, which says whether its stored results still hold."""

import functools
import json
import uuid
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from splcm.atomic import write_text
from splcm.study.reusing.signatures import digest, signature

# A file's size and times, and then the signature of its content.
State = tuple[list[int], str]


@dataclass(frozen=True)
class Receipt:
    """What a finished piece of work was made from, and what it made.

    - `key` hashes all in the study file that the work depends on.
    - `lists` names the lists of what its plug-ins used.
    - `inputs` and `wrote` give the state of each of the study's own files that it read or wrote.
    - `conditions` hash the circumstances of its failures, as `retries` explains.
    - `jobs` gives the inputs of each fit job whose rows it gathered.
    """

    key: str = ""
    lists: list[str] = field(default_factory=list)
    inputs: dict[str, State] = field(default_factory=dict)
    wrote: dict[str, State] = field(default_factory=dict)
    conditions: list[str] = field(default_factory=list)
    jobs: dict[str, list[str]] = field(default_factory=dict)


class Ledger:
    """The records of one study. Each dependency is looked at once, when it is first asked for.

    A *list* gives the signature of everything that a process used. A plug-in's *generation* changes
    when it fails a spot check, which outdates all its results. `run` names the present run.
    """

    def __init__(self, results: Path, run: str = "") -> None:
        self.results, self.folder = results, results / "dependencies"
        self.run = run or uuid.uuid4().hex
        self.signature = functools.cache(signature)
        self.changes = functools.cache(self._changes)
        self.damaged: list[str] = []  # the files that `is_current` has found missing or altered
        self.generations: dict[str, Any] = _read(self.folder / "generations.json")

    def store(self, dependencies: dict[str, str], name: str = "") -> str:
        """Store a list, and return its name.

        The name hashes the run too. Otherwise a later run could make a lost list again, and the
        results that relied on it would look current.
        """
        name = name or digest(dependencies, self.run)
        if not _read(path := self.list_file(name)):
            write_text(path, json.dumps(dependencies, indent=1, sort_keys=True))
        return name

    def load(self, name: str) -> dict[str, str]:
        return _read(self.list_file(name)) or {"file:dependencies/": "a lost list"}

    def used(self, lists: Iterable[str]) -> dict[str, str]:
        """Everything that these lists hold."""
        return {item: state for name in lists for item, state in self.load(name).items()}

    def _changes(self, name: str) -> list[str]:
        return [item for item, state in self.load(name).items() if self.signature(item) != state]

    def generation(self, kind: str, id: str) -> str:
        return digest(self.generations.get(f"{kind} {id}"))

    def save_generations(self) -> None:
        if self.generations != _read(path := self.folder / "generations.json"):
            write_text(path, json.dumps(self.generations, indent=1))

    def receipt(self, output: Path) -> Receipt:
        """The receipt of the work whose first output this is. It is empty if there is none."""
        stored = _read(self.receipt_file(output))
        if "key" not in stored:  # a receipt of format 3 tells only which files are ours
            return Receipt(wrote=stored.get("wrote", {}))
        return Receipt(**{each.name: stored[each.name] for each in fields(Receipt)})

    def withdraw_receipt(self, output: Path) -> None:
        self.receipt_file(output).unlink(missing_ok=True)

    def write_receipt(
        self,
        key: str,
        wrote: list[Path],
        inputs: Iterable[Path] = (),
        lists: Iterable[str] = (),
        conditions: Iterable[str] = (),
        jobs: Mapping[str, list[str]] | None = None,
    ) -> None:
        read = {str(path): self._state_of_input(path) for path in inputs}
        written = {str(path): _state(path) for path in wrote}
        receipt = Receipt(key, sorted(lists), read, written, sorted(conditions), dict(jobs or {}))
        write_text(self.receipt_file(wrote[0]), json.dumps(asdict(receipt)))

    def is_current(self, output: Path, key: str, conditions: Collection[str] | None = None) -> bool:
        """Whether the output was made for this key, and nothing it used or wrote has changed.

        With `conditions`, every condition in its receipt must also be among them.
        """
        receipt = self.receipt(output)
        if receipt.key != key or any(map(self.changes, receipt.lists)):
            return False
        if conditions is not None and not set(receipt.conditions) <= set(conditions):
            return False
        damaged = [name for name, state in receipt.wrote.items() if not self.is_as(name, state)]
        self.damaged += damaged
        return not damaged and all(self.is_as(*each) for each in receipt.inputs.items())

    def is_as(self, name: str, state: State) -> bool:
        """Whether a file is as it was. Its content is read only if its size or times differ."""
        age, content = state
        return _age(Path(name)) == age or self.signature(f"file:{name}") == content

    def remove_outdated(self, wrote: list[Path]) -> None:
        """Delete what this work wrote last time and no longer writes, since it has the old numbers.

        A file that the user has changed since then is theirs, and stays.
        """
        folders = self.results, Path("figures", self.results.name)
        for name, state in self.receipt(wrote[0]).wrote.items():
            # A receipt may come from someone else's archive, so it is not trusted with other paths.
            path = Path(name)
            is_inside = ".." not in path.parts and any(map(path.is_relative_to, folders))
            if path not in wrote and is_inside and self.is_as(name, state):
                path.unlink(missing_ok=True)

    def _state_of_input(self, path: Path) -> State:
        """The state from the input's own receipt if that still holds, which spares reading it."""
        state = self.receipt(path).wrote.get(str(path))
        return state if state and state[0] == _age(path) else _state(path)

    def list_file(self, name: str) -> Path:
        return self.folder / f"{name}.json"

    def receipt_file(self, output: Path) -> Path:
        return self.folder / "receipts" / f"{digest(str(output))}.json"


def _state(path: Path) -> State:
    return _age(path), signature(f"file:{path}")


def _age(path: Path) -> list[int]:
    if not path.exists():
        return []
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def _read(path: Path) -> dict[str, Any]:
    try:
        return json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return {}
