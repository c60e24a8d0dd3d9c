"""Judging whether a plug-in still gives the results that are stored for it."""

import os
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from splcm.matrices import Vector
from splcm.study.reusing.ledger import Ledger
from splcm.study.reusing.signatures import digest
from splcm.study.running.worker import Failure

BUDGET, SLOWEST, TIMEOUT = 1.0, 2.0, 6.0  # seconds for a plug-in, for one fit, and to wait
ROUNDING = 1e-9  # as a share of the largest entry


class Trial(NamedTuple):
    """A result to repeat, with its subject's repeater.

    With nothing `stored`, it shows only whether the plug-in is repeatable.
    """

    place: Any
    repeat: Callable[[Any], Vector]
    stored: Vector | None
    tolerance: float = ROUNDING


@dataclass
class Subject:
    """A plug-in with its trials. `repeater` opens new processes to run them in."""

    kind: str
    id: str
    repeater: Callable[[], AbstractContextManager[Any]]
    trials: list[Trial] = field(default_factory=list)
    is_partly_slow: bool = False  # whether some of its stored results are too slow to repeat
    agreed: int = 0

    @property
    def name(self) -> str:
        return f"{self.kind} {self.id}"


class Unrepeatable(Exception):
    pass


def judge(subjects: list[Subject], ledger: Ledger, remedy: str) -> list[str]:
    """Start a new generation of each plug-in whose results have changed. Returns the user's notes.

    A new generation outdates all of a plug-in's results. It is recorded in the ledger, which the
    caller saves unless the run is dry. `remedy` says how the user can have all the stored results
    repeated.
    """
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        verdicts = list(pool.map(lambda subject: _verdict(subject, ledger), subjects))
    trusted = [x for x, verdict in zip(subjects, verdicts, strict=True) if not verdict]
    notes = list(filter(None, verdicts))
    if names := [x.id for x in trusted if x.agreed or x.is_partly_slow]:
        slow = ", ".join(x.id for x in trusted if x.is_partly_slow)
        skipped = f", and none of the slow ones of {slow}" if slow else ""
        notes.append(
            f"Note: as a check, the run repeated {sum(x.agreed for x in trusted)} of the stored "
            f"results of {', '.join(names)}{skipped}. To repeat them all, {remedy}"
        )
    return notes


def _verdict(subject: Subject, ledger: Ledger) -> str:
    """Repeat the trials, and return a note if the plug-in has changed or is not repeatable."""
    try:
        if not (changed := _first_change(subject)):
            return ""
        trial, result = changed
        change = {"place": str(trial.place), "result": digest(result)}
        # This same difference caused the last refit, and is still there. So the plug-in behaves
        # otherwise in a job than here, and another refit would not help.
        if change.items() <= ledger.generations.get(subject.name, {}).items():
            raise Unrepeatable
    except Unrepeatable:
        return (
            f"Warning: the {subject.name} gives different results on the same input, so its stored "
            "results cannot be checked, and are kept. The likely cause is a random generator "
            "that is unseeded or at module level, or state that lasts from one call to the "
            f"next. Draw from {'data.rng' if subject.kind == 'method' else 'its argument rng'}."
        )
    except Failure:  # a timeout
        subject.is_partly_slow |= subject.trials[0].stored is not None
        return ""
    ledger.generations[subject.name] = change | {"run": digest(ledger.run)}
    return (
        f"Note: the {subject.name} no longer gives its stored result on {trial.place}, although no "
        "file that it was seen to use has changed. All its results are computed again."
    )


def _first_change(subject: Subject) -> tuple[Trial, Vector] | None:
    with subject.repeater() as used, subject.repeater() as fresh:
        deadline = np.inf
        for index, trial in enumerate(subject.trials):
            if time.monotonic() > deadline:
                break
            result = _result(trial, used)
            deadline = min(deadline, time.monotonic() + BUDGET)
            differs = trial.stored is not None and not _same(result, trial.stored, trial)
            # A difference counts only if it is steady, in this process and in a new one.
            for other in [used, fresh] if differs else [used] if index == 0 else []:
                if not _same(result, _result(trial, other), trial):
                    raise Unrepeatable
            if differs:
                return trial, result
            subject.agreed += trial.stored is not None
    return None


def _result(trial: Trial, repeater: Any) -> Vector:
    """An error gives no numbers, and so differs from any stored result. A timeout is raised."""
    try:
        return trial.repeat(repeater)
    except Failure as failure:
        if failure.status == "timeout":
            raise
        return np.empty(0)


def _same(first: Vector, second: Vector, trial: Trial) -> bool:
    scale = np.abs(first[np.isfinite(first)]).max(initial=0)
    return first.shape == second.shape and np.allclose(
        first, second, rtol=0, atol=trial.tolerance * scale, equal_nan=True
    )


def joined(parts: Iterable[Any]) -> Vector:
    """Arrays and numbers as one vector, with NaN for each None."""
    return np.concatenate([[], *(np.array(part, float).ravel() for part in parts)])
