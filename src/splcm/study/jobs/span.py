"""What the jobs that simulate and fit have in common."""

from dataclasses import dataclass
from typing import Any

from splcm.study.design import Setting
from splcm.study.fingerprint import Code, digest
from splcm.study.reading import parameters


@dataclass(frozen=True)
class SpanJob:
    """One model or method, on the replicates from `first` up to `stop` at one setting.

    `source` hashes its code and arguments. `fingerprint` adds the versions of other packages and
    the code that calls it.
    """

    folder: str
    seed: int
    n: int
    p: int
    first: int
    stop: int
    name: str
    use: str
    origin: str
    parameters: dict[str, Any]
    source: str
    fingerprint: str

    @property
    def setting(self) -> Setting:
        return Setting(self.n, self.p)

    def load(self) -> tuple[Code, dict[str, Any]]:
        """The code and the arguments, which must be those that the run was planned with."""
        code, arguments = Code(self.origin, self.use), parameters.arguments(self.parameters)
        if digest(code.sources, arguments) != self.source:
            raise ValueError(f"{self.name} was edited during the run; run the study again")
        return code, arguments
