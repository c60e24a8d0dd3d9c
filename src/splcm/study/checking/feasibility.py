"""Refusing, before any job starts, a study that is well formed but cannot work.

Every run starts with these trials, so they are short. Users' code is tried in a worker, and
built-in code in this process, which spares the second that a worker takes to start.
"""

import contextlib
import copy
import json
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import psutil

from splcm import registry
from splcm.study.asking import parameters
from splcm.study.asking.columns import is_number
from splcm.study.asking.design import (
    AnyEntry,
    MethodEntry,
    ModelEntry,
    Setting,
    Study,
    StudyError,
    blaming,
    numbered,
)
from splcm.study.asking.parameters import Keys, sweep_hint
from splcm.study.asking.studyfile import has_paper_conventions, replaces_the_paper_study
from splcm.study.checking import contract
from splcm.study.reusing import store
from splcm.study.running.calling import load_method
from splcm.study.running.costs import memory_mb
from splcm.study.running.simulation import data_source
from splcm.study.running.worker import Failure, Worker

_PATIENCE = 10.0  # seconds for one trial of a user's plug-in

# A made-up data set: its size, and the factor on its rows.
Trial = tuple[Setting, float]


class _Started(Exception):
    """The method has accepted its parameters and scored its first candidate."""


class _Trials:
    """Runs trials, and keeps those of users' code in a worker."""

    def __init__(self, study: Study, worker: Worker) -> None:
        self._study, self._worker = study, worker
        self._slow: set[tuple[type, str]] = set()

    def run(self, trial: Callable[[AnyEntry, Study], None], entry: AnyEntry) -> None:
        """Raise if the trial does. An entry that is only slow is left to the study's `timeout`."""
        if not entry.is_users:
            trial(entry, self._study)
        elif (type(entry), entry.name) not in self._slow:  # the points of a sweep share a name
            try:
                self._worker.call(trial, entry, self._study, timeout=_PATIENCE)
            except Failure as failure:
                if failure.status != "timeout":
                    raise ValueError(re.sub("^(Study|Value)Error: ", "", str(failure))) from None
                self._slow.add((type(entry), entry.name))


def check_feasible(study: Study) -> None:
    _check_memory(study)
    with Worker(log=False) as worker:  # its process starts only if it is called
        trials = _Trials(study, worker)
        for index, method in numbered(study.methods):
            with blaming(f"methods[{index}]"):
                _check_criterion(method, study)
                if _needs_trial(method):
                    trials.run(_try_users_method if method.is_users else _try_built_in, method)
        for index, model in numbered(study.models):
            with blaming(f"models[{index}] ({model.id})"):
                trials.run(_try_model, model)
    for index, metric in numbered(study.metrics):
        with blaming(f"metrics[{index}]"):
            parameters.matrix_files(metric.parameters)


def notes_on(study: Study, given: Mapping[str, Any]) -> list[str]:
    """What the user should know if a study replaces a built-in plug-in, or other results."""
    used: list[tuple[type[registry.Definition], str, str]] = [
        *((registry.Method, method.use, method.origin) for method in study.methods),
        *((registry.Metric, metric.use, metric.origin) for metric in study.metrics),
    ]
    for model in (model for model in study.models if not model.data):
        used.append((registry.Model, model.use, model.origin))
        used.append((registry.Distribution, model.distribution["use"], model.distribution_origin))
    replaced = (registry.replacement_note(*plug_in) for plug_in in dict.fromkeys(used))
    notes = [f"Note: {note}" for note in replaced if note]
    if replaces_the_paper_study(given):
        notes.append("Note: this study has no `name`, so it writes to results/paper/.")
    with contextlib.suppress(OSError, ValueError):
        seed = json.loads((study.results / store.PLANNED_STUDY).read_bytes())["seed"]
        if seed != study.seed:
            notes.append(
                f"Note: {study.results}/ has results for the seed {seed}. Its tables are replaced, "
                "but its fits are kept, so going back to that seed refits nothing."
            )
    return notes


def _check_criterion(entry: MethodEntry, study: Study) -> None:
    criterion = load_method(entry.origin, entry.use).criterion(entry.parameters)
    if criterion == "validation" and not study.validation:
        raise ValueError("tune: validation needs further rows; add a key such as `validation: 100`")
    if criterion == "truth" and all(model.data for model in study.models):
        raise ValueError("tune: truth needs the true matrix, which real data does not have")


def _try_model(model: ModelEntry, study: Study) -> None:
    draw = data_source(study, model)
    sizes = model.settings or study.settings
    if not model.data:  # a model can refuse only a p, so the smallest n will do
        sizes = tuple({size.p: size for size in sorted(sizes, reverse=True)}.values())
    for index, size in enumerate(sorted(sizes, key=lambda size: size.p)):
        with blaming(f"with p = {size.p} from settings"):
            try:
                first = draw(size, 0)
            except (TypeError, ValueError) as error:
                hint = sweep_hint(model.parameters | model.distribution)
                raise ValueError(f"{error}{hint}") from error
            if index == 0 and model.is_users and study.most_replicates() > 1:
                # Replicate number `truths` is the next to have the first one's truth.
                contract.require_different(first, draw(size, study.truths))


def _needs_trial(entry: MethodEntry) -> bool:
    if parameters.matrix_files(entry.parameters) or entry.use == "command":
        return False
    if entry.is_users:  # it may be slow, so it is tried for one common mistake only
        return bool(_lists_for_numbers(entry))
    return bool(entry.parameters) and not has_paper_conventions(entry)


def _lists_for_numbers(entry: MethodEntry) -> dict[str, list[Any]]:
    """The parameters that got a list although their default is a number."""
    declared = parameters.declared(load_method(entry.origin, entry.use))
    return {
        name: value
        for name, value in entry.parameters.items()
        if isinstance(value, list) and value and name in declared
        if is_number(declared[name].default)
    }


def _try_users_method(entry: MethodEntry, study: Study) -> None:
    method, given = load_method(entry.origin, entry.use), entry.parameters
    size = min(entry.settings or study.settings)
    if _steady_complaint(method, given, [(size, 100), (size, 1), (size, 0.01)]):
        for name, values in _lists_for_numbers(entry).items():
            if not _complaint(method, given | {name: values[0]}, (size, 100)):
                raise ValueError(f"{name} must be one number{sweep_hint({name: values})}")


def _try_built_in(entry: MethodEntry, study: Study) -> None:
    """Let the method judge its parameters. Only a complaint that names one of them counts."""
    method, given = load_method(entry.origin, entry.use), entry.parameters
    sizes = entry.settings or study.settings
    largest = Setting(max(size.n for size in sizes), max(size.p for size in sizes))
    # A valid entry usually passes the first trial, and then the others are not run.
    trials = [(Setting(30, 5), 100), (Setting(45, 8), 10), (largest, 1)]
    complaint = _steady_complaint(method, given, trials)
    for name, value in given.items():
        if re.search(rf"\b{re.escape(name)}\b", complaint):
            declared = parameters.declared(method).get(name)
            takes_one = declared and declared.annotation in (float | None, int | None)
            raise ValueError(complaint + sweep_hint({name: value}) if takes_one else complaint)


def _steady_complaint(method: registry.Method, arguments: Keys, trials: Iterable[Trial]) -> str:
    """The complaint that the method makes in the same words in every trial, if there is one.

    A complaint that changes with the size or the scale is about the made-up data, and says nothing
    of the study's.
    """
    complaints = (_complaint(method, arguments, trial) for trial in trials)
    first = next(complaints)
    return first if first and all(other == first for other in complaints) else ""


def _complaint(method: registry.Method, arguments: Keys, trial: Trial) -> str:
    """What the method raises before it has scored its first candidate, if anything."""
    from splcm.tuning import progress  # brings SciPy

    def stop(record: object) -> None:
        raise _Started

    data = contract.example_for(method, arguments, *trial)
    try:
        with progress(stop), warnings.catch_warnings(action="ignore"):
            method.function(data, **copy.deepcopy(arguments))
    except _Started:
        pass
    except Exception as error:  # users' methods may raise anything
        return str(error) or type(error).__name__
    return ""


def _check_memory(study: Study) -> None:
    machine = psutil.virtual_memory().total // 10**6
    for setting in study.settings:
        # The margin allows for a generous estimate, and for nodes larger than this machine.
        if (needed := memory_mb(setting)) > 4 * machine:
            raise StudyError(
                f"settings: n = {setting.n}, p = {setting.p} needs about "
                f"{needed // 1000:,} GB of memory, and this machine has {machine // 1000:,} GB"
            )
