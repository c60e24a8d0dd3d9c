"""Repeating a finished study's fits, for `splcm verify`."""

import random
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from queue import LifoQueue
from typing import NamedTuple, TypeVar

from splcm.study.asking import columns
from splcm.study.asking.design import MethodEntry, Place, Study
from splcm.study.checking import finished
from splcm.study.checking.differences import OTHER_MACHINE, Comparison, is_close
from splcm.study.checking.repeater import Repeater
from splcm.study.reusing.store import FitRow
from splcm.study.running.fits import arithmetic
from splcm.study.running.seeds import stream
from splcm.study.running.worker import Failure

T = TypeVar("T")

_BUDGET = 3.0  # the stored seconds of the fits that a sample takes from each method
_SPEEDS = 4  # the factor by which this machine may be slower or faster than the first
_NUDGE, _NUDGED_FITS = 1e-13, 3


class Check(NamedTuple):
    """One repeated fit. `difference` is empty if it agrees with its stored row.

    `by_mean` says that the fit is chaotic, so that only the mean of its cell was compared.
    """

    place: Place
    difference: str
    by_mean: bool = False


class Verification(ExitStack):
    """Compares the rows in `folder` with what `study` gives now. Use it as a context manager.

    Each data set is drawn again, so the models and the metrics are checked with the methods.
    """

    def __init__(self, study: Study, folder: Path, cores: int) -> None:
        super().__init__()
        self.rows = finished.stored_rows(study, folder)
        provenance = finished.provenance(folder)
        self.is_same_machine = provenance.get("arithmetic") == [arithmetic()]
        is_current_format = provenance["format_version"] == columns.FORMAT_VERSION
        self._compare = Comparison(study, self.is_same_machine, is_current_format)

        scratch = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self._timeout = study.timeout and _SPEEDS * study.timeout
        patient = replace(study, timeout=self._timeout)
        self._threads = ThreadPoolExecutor(cores)
        self.callback(self._threads.shutdown, cancel_futures=True)
        self._idle: LifoQueue[Repeater] = LifoQueue()
        for _ in range(cores):
            self._idle.put(self.enter_context(Repeater(patient, folder, scratch)))

    def checks(self, entry: MethodEntry, everything: bool) -> list[Check]:
        """Repeat all the method's fits, or a sample of them."""
        stored = {place: row for (method, place), row in self.rows.items() if method == entry.id}
        places = list(stored) if everything else _sample(stored)
        repeated = self._each(partial(self._repeat, entry), places)
        checks = {place: self._check(place, stored[place], repeated[place]) for place in places}
        if self.is_same_machine:
            return list(checks.values())

        for cell in _cells(stored):
            scored = [place for place in cell if stored[place]["status"] in columns.SCORED]
            differing = [place for place in scored if place in checks and checks[place].difference]
            if any(self._each(partial(self._is_chaotic, entry), differing[:_NUDGED_FITS]).values()):
                repeated |= self._each(
                    partial(self._repeat, entry), [x for x in scored if x not in checks]
                )
                then, now = [stored[x] for x in scored], [repeated[x] for x in scored]
                of_means = self._compare.of_means(then, now)
                for place in scored:
                    of_outcome = self._compare.of_outcome(stored[place], repeated[place])
                    checks[place] = Check(place, of_outcome or of_means, by_mean=True)
        return list(checks.values())

    def _check(self, place: Place, then: FitRow, now: FitRow) -> Check:
        compare = self._compare
        return Check(place, compare.of_outcome(then, now) or compare.of_numbers(place, then, now))

    def _each(self, task: Callable[[Repeater, Place], T], places: list[Place]) -> dict[Place, T]:
        """Run the task for each place, on whichever repeater is free."""

        def run(place: Place) -> T:
            repeater = self._idle.get()
            try:
                return task(repeater, place)
            except Failure as failure:
                raise ValueError(f"could not repeat {place}: {failure}") from None
            finally:
                self._idle.put(repeater)

        return dict(zip(places, self._threads.map(run, places), strict=True))

    def _repeat(self, entry: MethodEntry, repeater: Repeater, place: Place) -> FitRow:
        """A stored timeout gets so little time that finishing refutes the claim."""
        timeout, data = self._timeout, repeater.data(place)
        if timeout and self.rows[entry.id, place]["status"] == "timeout":
            timeout /= _SPEEDS**2
        return repeater.row(repeater.fit(entry, place, data, timeout), data, entry.sparse)[0]

    def _is_chaotic(self, entry: MethodEntry, repeater: Repeater, place: Place) -> bool:
        """Whether a change in the data's 13th digit, as from rounding, changes the fit visibly.

        The choice of a chaotic search often survives one nudge, but the candidates' scores do not.
        A single candidate is no evidence, because a grid may start exactly at a tie.
        """
        data = repeater.data(place)
        noise = stream(0, "nudge").standard_normal(data.Y.shape)
        nudged = replace(data, Y=data.Y * (1 + _NUDGE * noise))
        first, second = (
            repeater.fit(entry, place, each, self._timeout, path=False) for each in (data, nudged)
        )
        moved = sum(
            not all(is_close(one[name], other.get(name), OTHER_MACHINE) for name in one)
            for one, other in zip(first.search, second.search, strict=False)
        )
        rows = [repeater.row(fit, data, entry.sparse)[0] for fit in (first, second)]
        return moved > 1 or bool(self._compare.of_numbers(place, *rows))


def _cells(rows: dict[Place, FitRow]) -> Iterator[list[Place]]:
    """The places of each model and size."""
    cells: dict[Place, list[Place]] = {}
    for place in rows:
        cells.setdefault(place._replace(replicate=0), []).append(place)
    yield from cells.values()


def _sample(rows: dict[Place, FitRow]) -> list[Place]:
    """One random fit that gave an estimate from each cell, as far as the budget goes."""
    chance = random.SystemRandom()
    scored = {place: row for place, row in rows.items() if row["status"] in columns.SCORED}
    candidates = [chance.choice(cell) for cell in _cells(scored)]
    chosen: list[Place] = []
    seconds = 0.0
    for place in chance.sample(candidates, len(candidates)):
        seconds += float(rows[place]["seconds"] or 0)
        if chosen and seconds > _BUDGET:
            break
        chosen.append(place)
    return sorted(chosen)
