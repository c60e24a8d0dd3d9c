"""Refusing, before any job starts, a study that is well formed but cannot work."""

import contextlib
import json
import re
import warnings
from collections.abc import Mapping
from inspect import signature
from typing import Any

import psutil

from splcm import registry
from splcm.study.asking import parameters
from splcm.study.asking.columns import is_number
from splcm.study.asking.design import MethodEntry, Setting, Study, StudyError, blaming, numbered
from splcm.study.asking.parameters import sweep_hint
from splcm.study.asking.studyfile import has_paper_conventions, replaces_the_paper_study
from splcm.study.checking import contract
from splcm.study.reusing import store
from splcm.study.running.calling import load_method
from splcm.study.running.plan import memory_mb
from splcm.study.running.simulation import data_source

_TRIAL_SIZE = Setting(30, 5)
_TRIAL_SCALE = 100  # large variances, so that no eigenvalue floor is refused for the trial's sake


class _Started(Exception):
    """The method has accepted its parameters and scored its first candidate."""


def check_feasible(study: Study) -> None:
    _check_memory(study)
    for index, method in numbered(study.methods):
        with blaming(f"methods[{index}]"):
            _check_criterion(method, study)
            _try_method(method, min(study.settings))
    for index, model in numbered(study.models):
        with blaming(f"models[{index}]"):
            draw = data_source(study, model)
        sizes = model.settings or study.settings
        if not model.data:  # what a simulation refuses is a p, so the smallest n will do
            sizes = tuple({size.p: size for size in sorted(sizes, reverse=True)}.values())
        for size in sorted(sizes, key=lambda size: size.p):
            with blaming(f"models[{index}] ({model.id}) with p = {size.p} from settings"):
                try:
                    draw(size, 0)
                except (TypeError, ValueError) as error:
                    hint = sweep_hint(model.parameters | model.distribution)
                    raise ValueError(f"{error}{hint}") from error
    for index, metric in numbered(study.metrics):
        with blaming(f"metrics[{index}]"):
            parameters.matrix_files(metric.parameters)


def notes_on(study: Study, given: Mapping[str, Any]) -> list[str]:
    """What the user should know if this study takes over the folder of another."""
    notes = []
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


def _try_method(entry: MethodEntry, smallest: Setting) -> None:
    """Let the method itself judge its parameters, by starting it on a small data set."""
    given = entry.parameters
    if parameters.matrix_files(given) or not given or entry.use == "command":
        return
    method = load_method(entry.origin, entry.use)
    if registry.is_file(entry.origin):
        _try_plug_in(method, given, smallest)
    elif not has_paper_conventions(entry):
        _try_built_in(method, given)


def _try_plug_in(method: registry.Method, given: dict[str, Any], size: Setting) -> None:
    """A plug-in may be slow, so it is tried only if it got a list where its default is a number."""
    declared = signature(method.function).parameters
    for name, value in given.items():
        expects_number = name in declared and is_number(declared[name].default)
        if not (expects_number and isinstance(value, list) and value):
            continue
        with_first_item = given | {name: value[0]}
        if _refusal(method, given, size) and not _refusal(method, with_first_item, size):
            raise ValueError(f"{name} must be one number{sweep_hint({name: value})}")


def _try_built_in(method: registry.Method, given: dict[str, Any]) -> None:
    """Only a complaint that names a parameter counts. Others may be about the trial's data."""
    error = _refusal(method, given, _TRIAL_SIZE)
    for name, value in given.items():
        # A matrix that is written out in the file has the study's size, not the trial's.
        if not _is_nested(value) and re.search(rf"\b{re.escape(name)}\b", error):
            declared = signature(method.function).parameters.get(name)
            takes_one = declared and declared.annotation in (float | None, int | None)
            raise ValueError(error + sweep_hint({name: value}) if takes_one else error)


def _is_nested(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(item, list) for item in value)


def _refusal(method: registry.Method, arguments: dict[str, Any], size: Setting) -> str:
    """The method's complaint, if it has one."""
    from splcm.tuning import progress  # brings SciPy

    def stop(record: object) -> None:
        raise _Started

    data = contract.example_for(method, arguments, size, _TRIAL_SCALE)
    try:
        with progress(stop), warnings.catch_warnings(action="ignore"):
            method.function(data, **arguments)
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
