"""Repeating one fit in the foreground, where a debugger can reach it, for `splcm replay`."""

import contextlib
import inspect
import json
import os
import pdb
import sys
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FrameType, TracebackType
from typing import Any

from threadpoolctl import threadpool_limits

from splcm.data import DataSet
from splcm.study.asking.design import Place, Setting
from splcm.study.asking.parameters import pick
from splcm.study.checking.finished import stored_study
from splcm.study.reusing import store
from splcm.study.reusing.results import FitDetails
from splcm.study.running.calling import loaded_method
from splcm.study.running.fits import StudyFitter, conda_variables
from splcm.study.running.scoring import Scorer
from splcm.study.running.simulation import data_source
from splcm.study.running.worker import Worker


class _Foreground(Worker):
    """Calls functions in this process, so that their exceptions reach a debugger."""

    def call(self, function: Callable[..., Any], *arguments: Any, timeout: Any = None) -> Any:
        return function(*arguments)


class Replay:
    """One fit of the study in `folder`, with the data, the parameters and the seed that it had."""

    def __init__(
        self, folder: Path, method: str, model: str, setting: Setting, replicate: int
    ) -> None:
        study = self._study = stored_study(folder)
        self._entry = pick("method", method, {entry.id: entry for entry in study.methods})
        source = pick("model", model, {entry.id: entry for entry in study.models})
        # The study's own place knows whether its size is swept, which changes the random stream.
        places = [x for size in study.settings for x in study.places(self._entry, size)]
        if (asked := Place(model, setting, replicate)) not in places:
            raise ValueError(f"{folder} has no fit of {method} to {asked}")
        self._place = places[places.index(asked)]
        self._metrics = [metric for metric in study.metrics if metric.applies_to(source)]
        self._returned: FrameType | None = None
        os.environ.update(conda_variables(folder, self._entry))
        try:
            self._data: DataSet = store.read_data_set(folder / store.data_file(asked), replicate)
        except store.UNREADABLE:
            self._data = data_source(study, source)(self._place.setting, replicate)

    def run(self) -> FitDetails:
        """The fit, whose `row` has its scores. Exceptions pass through."""
        study, data = self._study, self._data
        with threadpool_limits(1):
            fit = StudyFitter(study, self._entry).fit(_Foreground(), self._place, data, None)
            scores = Scorer(self._metrics, study.target).scores(fit, data)
        tuning = json.loads(fit.row["tuning"])
        return FitDetails(
            fit.estimate, fit.precision, data.truth, data.Y, tuning, fit.search, scores
        )

    @contextlib.contextmanager
    def watched(self) -> Iterator[None]:
        """Keep the variables of the method's function when it returns, for `debug`.

        A result that is NaN or has the wrong shape is refused only after the function has ended, so
        the traceback does not pass through it.
        """
        function = inspect.unwrap(loaded_method(self._entry.origin, self._entry.use).function)

        def on_event(frame: FrameType, event: str, result: object) -> None:
            if event == "return" and frame.f_code is getattr(function, "__code__", None):
                frame.f_locals["__return__"] = result  # for the debugger's command `retval`
                self._returned = frame

        sys.setprofile(on_event)
        try:
            yield
        finally:
            sys.setprofile(None)

    def debug(self, error: BaseException | None) -> None:
        """Open the debugger in the user's code: where it raised, or else where it returned."""
        trace = error.__traceback__ if error else None
        frames = [frame for frame, _ in traceback.walk_tb(trace)]
        files = {Path(entry.origin).resolve() for entry in (self._entry, *self._metrics)}
        is_users = [
            frame is self._returned or Path(frame.f_code.co_filename).resolve() in files
            for frame in frames
        ]
        debugger = pdb.Pdb()
        if any(is_users):
            if levels := is_users[::-1].index(True):
                debugger.cmdqueue.append(f"up {levels}")
        elif frame := self._returned:
            trace = TracebackType(None, frame, frame.f_lasti, frame.f_lineno)
        debugger.reset()
        debugger.interaction(None, trace)
