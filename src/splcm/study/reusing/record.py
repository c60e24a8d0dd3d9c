"""The one record of a study's files: those that it names, reads and writes.

Staleness, cleaning up and `splcm archive` all work from it. Any other file is the user's.
"""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from splcm import registry
from splcm.study.asking.design import Entry, Study
from splcm.study.reusing import store
from splcm.study.reusing.ledger import Ledger, Receipt


def named_by(entry: Entry) -> list[str]:
    """The files that an entry of the study file names, as they are written there."""
    given: list[Any] = [*entry.parameters.values(), *getattr(entry, "distribution", {}).values()]
    matrices = [each for each in given if isinstance(each, dict) and set(each) == {"file"}]
    files = [each.get("file") for each in (*matrices, getattr(entry, "data", {}))]
    return [str(file) for file in (*files, getattr(entry, "conda", "")) if file]


@dataclass(frozen=True)
class Record:
    """The files of a study as it last ran. Paths are relative to the working directory.

    `named` has the plug-ins and the other files that the study file names, but not that file.
    `read` has the further files that plug-ins opened, and `listed` the folders that they listed.
    `written` has the results.
    """

    named: set[Path]
    read: set[Path]
    listed: set[Path]
    written: set[Path]

    @classmethod
    def of(cls, study: Study, ledger: Ledger) -> Self:
        ends = (store.FINISHED_STUDY[0], store.HEADLINE, store.REPORT)
        receipts = dict(receipts_behind(ledger, *(study.results / name for name in ends)))
        lists = {name for receipt in receipts.values() for name in receipt.lists}
        used: dict[str, set[Path]] = {"file": set(), "folder": set()}
        for item, state in ledger.used(lists).items():
            kind, _, name = item.partition("::")[0].partition(":")
            is_file = kind in ("file", "code") or (kind == "program" and os.sep in name)
            if state != "absent" and (is_file or kind == "folder"):
                used["file" if is_file else "folder"].add(Path(os.path.relpath(name)))
        named = {Path(os.path.relpath(name)) for name in named_by_study(study)}
        written = {Path(name) for receipt in receipts.values() for name in receipt.wrote}
        return cls(named, used["file"] - named, used["folder"], written)


def named_by_study(study: Study) -> Iterator[str]:
    yield from filter(registry.is_file, study.plugins)
    for entry in *study.models, *study.methods, *study.metrics:
        yield from named_by(entry)
    if isinstance(study.published, str):
        yield study.published


def receipts_behind(ledger: Ledger, *outputs: Path) -> Iterator[tuple[Path, Receipt]]:
    """The receipts of these outputs, and of all the work that they were made from."""
    unread, seen = list(outputs), set(outputs)
    while unread:
        if (receipt := ledger.receipt(output := unread.pop())).wrote:
            yield output, receipt
        earlier = set(map(Path, receipt.inputs)) - seen
        unread += earlier
        seen |= earlier
