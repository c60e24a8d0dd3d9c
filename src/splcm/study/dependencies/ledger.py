"""Stored lists of dependencies, and whether the outputs that were made with them still hold."""

import functools
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from splcm.atomic import write_text
from splcm.study.dependencies.signatures import digest, signature


class Ledger:
    """The folder `dependencies/` of one study, and the state of its items when first asked.

    A list is stored once, under its hash. Each output of a job has a receipt, which holds a hash of
    the `job`, the `token` that it was given, and its `lists`.
    """

    def __init__(self, results: str | Path) -> None:
        self._folder = Path(results, "dependencies")
        self._signature = functools.cache(signature)
        self.changes = functools.cache(self._changes)

    def store(self, dependencies: dict[str, str]) -> str:
        name = digest(dependencies)
        if not (path := self._folder / f"{name}.json").exists():
            write_text(path, json.dumps(dependencies, indent=1, sort_keys=True))
        return name

    def load(self, name: str) -> dict[str, str]:
        return _read(self._folder / f"{name}.json") or {"file:": "a list that was lost"}

    def write_receipt(self, output: str, job: str, token: str, lists: Iterable[str]) -> None:
        receipt = {"job": digest(job), "token": token, "lists": sorted(set(lists))}
        write_text(self._folder / f"{output}.receipt", json.dumps(receipt))

    def receipt(self, output: str) -> dict[str, Any]:
        return _read(self._folder / f"{output}.receipt") or {"job": "", "token": "", "lists": []}

    def outdated(self, output: str, job: str) -> dict[str, str]:
        """All that has changed since the output was made, with its present signature."""
        receipt = self.receipt(output)
        changes = {} if receipt["job"] == digest(job) else {"job:the study file": digest(job)}
        for name in receipt["lists"]:
            changes |= self.changes(name)
        return changes

    def token(self, output: str, job: str) -> str:
        """A parameter for Snakemake, which stays as it was unless the job must run again."""
        before, changes = self.receipt(output)["token"], self.outdated(output, job)
        return digest(before, changes) if changes else before

    def require_current(self, jobs: Iterable[tuple[str, str]]) -> None:
        """Raise unless each output holds for its job, so that no table mixes two versions."""
        for output, job in jobs:
            if changes := self.outdated(output, job):
                kind, name, *_ = next(iter(changes)).split(":")
                raise ValueError(
                    f"{name or kind} was edited during the run, after {output} was made; "
                    "run the study again"
                )

    def _changes(self, name: str) -> dict[str, str]:
        stored = self.load(name)
        present = {item: self._signature(item) for item in stored}
        return {item: present[item] for item in stored if present[item] != stored[item]}


def _read(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return None
