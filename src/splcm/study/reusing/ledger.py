"""The folder `dependencies/` of a study, which says whether its stored results still hold."""

import functools
import json
import os
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from splcm.atomic import write_text
from splcm.study.reusing.signatures import digest, signature

RUN_VARIABLE = "SPLCM_RUN"  # the name of the run that a process belongs to


@functools.cache
def run_name() -> str:
    return os.environ.get(RUN_VARIABLE) or uuid.uuid4().hex


class Ledger:
    """The records of one study. Each dependency is looked at once, when it is first asked for.

    - A *list* gives the signature of everything that a process used.
    - A *receipt* describes a finished job: its `stamp`, the names of its `lists` and of those of
      the jobs before it, its `inputs`, and the state of the files that it `wrote`.
    - A plug-in's *generation* changes when it fails a spot check, which outdates all its results.
    """

    def __init__(self, results: Path) -> None:
        self.results, self._folder = results, results / "dependencies"
        self.signature = functools.cache(signature)
        self.changes = functools.cache(self._changes)
        self.damaged: list[str] = []  # the files that `is_current` has found missing or altered
        self.generations: dict[str, Any] = _read(self._folder / "generations.json")

    def store(self, dependencies: dict[str, str], name: str = "") -> str:
        """Store a list, under a name that no later run makes, so that a lost list stays lost."""
        name = name or digest(dependencies, run_name())
        if not _read(path := self._folder / f"{name}.json"):
            write_text(path, json.dumps(dependencies, indent=1, sort_keys=True))
        return name

    def load(self, name: str) -> dict[str, str]:
        return _read(self._folder / f"{name}.json") or {"file:dependencies/": "a lost list"}

    def used(self, lists: Iterable[str]) -> dict[str, str]:
        """Everything that these lists hold."""
        return {item: state for name in lists for item, state in self.load(name).items()}

    def _changes(self, name: str) -> list[str]:
        return [item for item, state in self.load(name).items() if self.signature(item) != state]

    def generation(self, kind: str, id: str) -> str:
        return digest(self.generations.get(f"{kind} {id}"))

    def save_generations(self) -> None:
        if self.generations != _read(path := self._folder / "generations.json"):
            write_text(path, json.dumps(self.generations, indent=1))

    def receipt(self, output: Path) -> dict[str, Any]:
        """The receipt of the job whose first output this is. It is empty if there is none."""
        return _read(self._receipt_file(output))

    def withdraw_receipt(self, output: Path) -> None:
        self._receipt_file(output).unlink(missing_ok=True)

    def write_receipt(
        self, stamp: str, lists: Iterable[str], inputs: list[Path], wrote: list[Path]
    ) -> None:
        receipt = {
            "stamp": stamp,
            "lists": sorted(lists),
            "inputs": list(map(str, inputs)),
            "wrote": {str(path): [_age(path), signature(f"file:{path}")] for path in wrote},
        }
        write_text(self._receipt_file(wrote[0]), json.dumps(receipt))

    def is_current(self, output: Path, key: str) -> bool:
        """Whether the output was made for this key, and nothing it used or wrote has changed."""
        receipt = self.receipt(output)
        if not receipt.get("stamp", "").startswith(key) or any(map(self.changes, receipt["lists"])):
            return False
        damaged = [
            name
            for name, (age, content) in receipt["wrote"].items()
            if _age(Path(name)) != age and self.signature(f"file:{name}") != content
        ]
        missing = [name for name in receipt["inputs"] if not Path(name).exists()]
        self.damaged += damaged + [name for name in missing if self.receipt(Path(name))]
        return not damaged and not missing

    def stamp(self, output: Path, key: str) -> str:
        """A job's parameter for Snakemake, which is new exactly if the job must run again.

        `key` is a hash of all in the study file that the job depends on.
        """
        is_current = self.is_current(output, key)
        return self.receipt(output)["stamp"] if is_current else f"{key}-{digest(run_name())}"

    def _receipt_file(self, output: Path) -> Path:
        return self._folder / "receipts" / f"{digest(str(output))}.json"


def _age(path: Path) -> list[int]:
    """A file's size and times. If these are as they were, its content need not be read."""
    if not path.exists():
        return []
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def _read(path: Path) -> dict[str, Any]:
    try:
        return json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return {}
