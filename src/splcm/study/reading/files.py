"""Reading the keys of a study file as their author meant them."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from splcm.study.design import StudyError
from splcm.text import without_math_marks

# In YAML 1.1, which Snakemake reads, 1e-3 is text.
_EXPONENT = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)[eE][+-]?\d+")
_TEXT_KEYS = {"name", "use", "label", "citation", "reference", "file", "extends", "caption"}


class _Loader(yaml.SafeLoader):
    """Snakemake's dialect of YAML, except that a repeated key does not replace the first."""

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        seen = []
        for key, _ in node.value:
            if key.value in seen:
                problem = f"the key {key.value!r} is repeated"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.append(key.value)
        return node


def read_keys(path: str | Path) -> dict[str, Any]:
    """The keys of a YAML file in UTF-8, or in UTF-16 with its byte-order mark."""
    content = Path(path).read_bytes()
    try:
        keys = yaml.load(content, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        pasted = "; it has non-breaking spaces" if "\u00a0".encode() in content else ""
        raise StudyError(f"{path}{line}: {error.problem}{pasted}") from error
    except yaml.YAMLError as error:
        raise StudyError(f"{path} is not UTF-8 text; save it as UTF-8") from error
    if not isinstance(keys, dict):
        raise StudyError(f"{path} must hold keys such as `name: mine`, one on a line")
    return keys


def as_meant(value: Any, key: str = "") -> Any:
    """Plain JSON values, with numbers as numbers and names as text."""
    if isinstance(value, Mapping):
        return {
            without_math_marks(str(name)): as_meant(item, str(name)) for name, item in value.items()
        }
    if isinstance(value, list | tuple):
        return [as_meant(item, key) for item in value]
    if value is None or isinstance(value, bool):
        return value
    if key in _TEXT_KEYS:
        return without_math_marks(str(value))
    if isinstance(value, str) and _EXPONENT.fullmatch(value):
        value = float(value)
    if isinstance(value, float) and math.isnan(value):
        raise StudyError(f"{key}: must be a number, not NaN")
    return value if isinstance(value, int | float) else without_math_marks(str(value))
