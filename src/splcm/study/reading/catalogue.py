"""The plug-ins that one study can use, and whose fault a problem is."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from splcm import registry
from splcm.registry.sklearn_method import estimator_method, is_import_path
from splcm.study.design import StudyError
from splcm.study.reading.spelling import pick

D = TypeVar("D", bound=registry.Definition)


class Catalogue:
    """All that is built in, installed, or in these plug-in files."""

    def __init__(self, plugins: Sequence[str]) -> None:
        with blaming("plugins"):
            self._added: dict[type, dict[str, Any]] = {
                kind: registry.added(kind, plugins) for kind in registry.KINDS
            }

    def has(self, kind: type[D], use: str) -> bool:
        return use in self._added[kind] or use in registry.built_in(kind, use)

    def find(self, kind: type[D], use: str) -> D:
        if use in self._added[kind]:
            return self._added[kind][use]
        known = registry.built_in(kind, use if self.has(kind, use) else "") | self._added[kind]
        hint = f"One of your own needs @splcm.{kind.noun()}, and its file under `plugins`."
        return pick(kind.noun(), use, known, hint)

    def method(self, use: str) -> registry.Method:
        return estimator_method(use) if is_import_path(use) else self.find(registry.Method, use)


@contextmanager
def blaming(key: str) -> Iterator[None]:
    """Report a problem as one line that starts with the key at fault."""
    try:
        yield
    except Exception as error:  # users' models run in here, and may raise anything
        kind = "" if isinstance(error, ValueError | OSError) else f"{type(error).__name__}: "
        raise StudyError(" ".join(f"{key}: {kind}{error}".split())) from error
