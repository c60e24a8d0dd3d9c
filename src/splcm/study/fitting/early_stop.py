"""Giving up on a method whose first fits all fail alike, as for a missing package."""

import threading
from typing import Any

from splcm.study.storing.columns import SCORED

NOT_TRIED = "Stopped early"
_LEAST_TRIALS = 5


class EarlyStop:
    """Judges by the first fits in order, so that the number of threads changes nothing.

    Those include one fit of each model, since a method may fail on some models only.
    """

    def __init__(self, models: int) -> None:
        self._trials = max(_LEAST_TRIALS, models)
        self._failures: list[str] = []
        self._reason = ""
        self._decided = threading.Event()
        self._lock = threading.Lock()

    def reason_to_skip(self, index: int) -> str:
        """Empty, unless the fit with this place in the order should not be tried."""
        if index < self._trials:
            return ""
        self._decided.wait()
        return self._reason

    def note(self, index: int, row: dict[str, Any]) -> None:
        with self._lock:
            if index >= self._trials or self._decided.is_set():
                return
            self._failures.append(row["message"])
            if row["status"] in SCORED or len(set(self._failures)) > 1:
                self._decided.set()
            elif len(self._failures) == self._trials:
                failure = row["message"]
                self._reason = f"{NOT_TRIED}: the first {self._trials} fits failed with {failure}"
                self._decided.set()

    def release(self) -> None:
        """Let waiting threads go, when the job ends for another reason."""
        self._decided.set()
