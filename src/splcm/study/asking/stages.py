"""What a change to each field of a study makes out of date.

Every field of `Study` and of its entries names its `Stage` in its annotation. The hashes that
decide whether a stored result still holds are built from those annotations alone.
"""

from enum import Enum, auto
from typing import Any, get_type_hints


class Stage(Enum):
    """The earliest results that a field decides. Later ones follow if those change."""

    DATA = auto()  # the data sets
    FITS = auto()  # the estimates
    PATHS = auto()  # how far ROC paths are followed, which `Study.path_reach` works out
    FAILURES = auto()  # only the fits that failed
    SCORES = auto()  # the metrics' values
    EXTENT = auto()  # which results exist; those that exist already stay as they are
    OUTPUTS = auto()  # only the tables, the figures and the report


def stages(kind: type) -> dict[str, tuple[Stage, ...]]:
    """The stages that each field of a data class names."""
    hints = get_type_hints(kind, include_extras=True)
    return {name: getattr(hint, "__metadata__", ()) for name, hint in hints.items()}


def deciding(stage: Stage, item: Any) -> dict[str, Any]:
    """The fields of a study or of an entry that decide the results of a stage."""
    return {
        name: getattr(item, name) for name, named in stages(type(item)).items() if stage in named
    }
