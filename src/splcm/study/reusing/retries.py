"""When a failed fit, path or metric is tried again.

A failure is stored like any other result, since a hang may take an hour to repeat. It is stored
with a *condition*, a hash of whatever may have caused it, and stands while that hash is the same.
"""

import contextlib
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from splcm.study.asking.design import Study
from splcm.study.asking.stages import Stage, deciding
from splcm.study.reusing.signatures import SEARCH_PATH, digest

# These errors describe the machine and not the data, so their cause may be gone at any time.
_OF_THE_MACHINE = re.compile(r"(Import|ModuleNotFound|Memory|Connection\w*|OS)Error|Errno|SIGKILL")
# A shell changes these from one command to the next.
_VOLATILE = {"_", "OLDPWD", "SHLVL", "COLUMNS", "LINES"}


@dataclass(frozen=True)
class Conditions:
    """The present condition for each kind of failure. With `retry_all`, no earlier one stands."""

    timeout: str
    error: str
    run: str
    retry_all: bool = False

    @classmethod
    def now(cls, study: Study, run: str, retry_all: bool = False) -> Self:
        """A timeout stands until the limit changes, and an error until the environment does."""
        limits = deciding(Stage.FAILURES, study)
        variables = {name: value for name, value in os.environ.items() if name not in _VOLATILE}
        installed = []
        for folder in SEARCH_PATH:
            with contextlib.suppress(OSError):
                installed += sorted(path.name for path in Path(folder).glob("[!_.]*"))
        return cls(digest(limits), digest(limits, variables, installed), run, retry_all)

    @property
    def standing(self) -> set[str]:
        return {self.run} if self.retry_all else {self.run, self.timeout, self.error}

    def of(self, status: str, message: str) -> str:
        """The condition under which this failure stands."""
        if status == "timeout":
            return self.timeout
        return self.run if _OF_THE_MACHINE.search(message) else self.error
