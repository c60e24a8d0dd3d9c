"""Storing a method's fits, and finding them again."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from splcm.data import DataSet
from splcm.study.asking import columns, parameters
from splcm.study.asking.design import MethodEntry, Place, Study
from splcm.study.asking.stages import Stage, deciding
from splcm.study.reusing import store
from splcm.study.reusing.ledger import Ledger
from splcm.study.reusing.signatures import digest
from splcm.study.reusing.store import Block, StoredFit

# ROC points need the truth, so they are computed outside the worker whose files are recorded.
_ROC_CODE = ("splcm:study/running/roc.py::", "splcm:metrics/support.py::fpr tpr")


def method_key(study: Study, entry: MethodEntry, ledger: Ledger) -> str:
    """A hash of all in the study file that decides a method's fit to a given data set.

    A matrix that a parameter names counts by its numbers, wherever its file is.
    """
    call = deciding(Stage.FITS, entry) | {"parameters": parameters.arguments(entry.parameters)}
    files = [ledger.signature(item) for item in (*_ROC_CODE, f"file:{entry.conda}")]
    generation = ledger.generation("method", entry.id)
    return digest(columns.FORMAT_VERSION, deciding(Stage.FITS, study), call, files, generation)


class Found(NamedTuple):
    """A stored fit, in the study that `ledger` belongs to."""

    block: Block
    record: dict[str, Any]
    ledger: Ledger


class StoredFits:
    """The fits of one method entry, in its own study and in the study that it extends.

    A stored failure is found only if it stands under one of `conditions`, or if that is None.
    """

    def __init__(
        self,
        study: Study,
        entry: MethodEntry,
        ledger: Ledger,
        conditions: Collection[str] | None = (),
    ) -> None:
        self._study, self._entry, self._ledger = study, entry, ledger
        self._conditions = conditions
        self._method_key = method_key(study, entry, ledger)
        self._ledgers = [ledger]
        if study.parent not in ("", study.name):
            self._ledgers.append(Ledger(Path("results", study.parent)))
        self._blocks: dict[Path, Block] = {}

    def block(self, place: Place, ledger: Ledger | None = None) -> Block:
        path = (ledger or self._ledger).results / store.estimates_file(self._entry.id, place)
        return self._blocks.setdefault(path, Block(path))

    def has_any(self, place: Place) -> bool:
        """Whether any fit to this model at this size is stored."""
        return any(self.block(place, ledger).path.parent.is_dir() for ledger in self._ledgers)

    def latest(self, place: Place) -> Iterator[Found]:
        """The fit that this study last made at a place, and then the parent's."""
        for ledger in self._ledgers:
            block = self.block(place, ledger).holder(place.replicate)
            if record := block.records.get(place.replicate):
                yield Found(block, record, ledger)

    def candidates(self, place: Place) -> Iterator[Found]:
        """The latest fits at a place, and then those that they replaced."""
        yield from self.latest(place)
        for ledger in self._ledgers:
            for block in self.block(place, ledger).earlier:
                if record := block.records.get(place.replicate):
                    yield Found(block, record, ledger)

    def is_by_this_method(self, found: Found) -> bool:
        """Whether the method that made the fit, with all that it used, is still the same."""
        is_same = found.record.get("method") == self._method_key
        return is_same and not found.ledger.changes(found.record["dependencies"])

    def stands(self, found: Found) -> bool:
        """Whether the fit would be reused if its data were still the same."""
        if not self.is_by_this_method(found):
            return False
        condition = found.record["condition"]
        return not condition or self._conditions is None or condition in self._conditions

    def find(self, place: Place, data: DataSet) -> Found | None:
        """A stored fit to this data that nothing has outdated."""
        key = self._data_key(place, data)
        matching = (found for found in self.candidates(place) if found.record.get("data") == key)
        return next((x for x in matching if self.stands(x) and x.block.is_whole), None)

    def reuse(self, place: Place, found: Found, source: str, is_owner: bool) -> StoredFit | None:
        """The fit that was found, after making it this study's latest.

        It is None if the fit has gone, as when the parent study is running too.
        """
        try:
            fit, name = found.block.fit(place.replicate), found.record["dependencies"]
        except store.UNREADABLE:
            return None
        if found.block is not self.block(place).holder(place.replicate):
            self._ledger.store(found.ledger.load(name), name)
            self._put(place, found.record | {"source": source}, fit, is_owner)
        return fit

    def save(
        self, place: Place, data: DataSet, fit: StoredFit, facts: dict[str, str], is_owner: bool
    ) -> None:
        """Store a new fit. `facts` has its `dependencies`, `condition` and `source`."""
        keys = {"method": self._method_key, "data": self._data_key(place, data)}
        self._put(place, facts | keys, fit, is_owner)

    def _put(self, place: Place, record: dict[str, Any], fit: StoredFit, is_owner: bool) -> None:
        """`is_owner` says that no other job writes this place's block."""
        block, replicate = self.block(place), place.replicate
        if not is_owner or block.holder(replicate) is not block:
            block = block.loose(replicate)
        # The later fits are probably out of date too, and one rewrite of the file removes them all.
        # Those that are not will be found among the kept ones.
        if replicate in block.records:
            block.set_aside([later for later in block.records if later >= replicate])
        block.save(replicate, record, fit)

    def _data_key(self, place: Place, data: DataSet) -> str:
        """The data count by content, so a model's edit that changes no number refits nothing."""
        arrays = data.Y, data.truth, data.validation
        return digest(place.setting.swept, arrays, self._study.path_reach(place.replicate))
