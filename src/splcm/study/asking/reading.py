"""From the text of a YAML file to keys, within limits that keep the reading quick.

The dialect is YAML 1.1, as in Snakemake. Under YAML 1.2, `robust: no` would give a method the text
"no", which Python counts as true.
"""

import re
from pathlib import Path
from typing import Any

import yaml

from splcm.study.asking.design import StudyError

MOST_CHARACTERS = 500_000
DEEPEST = 30

_TOO_LONG = (
    f"is longer than {MOST_CHARACTERS:,} characters, with its aliases written out; "
    "give a large matrix as {file: PATH}"
)
_TOO_DEEP = f"is nested more than {DEEPEST} levels deep, or has an alias that contains itself"

# A place is the keys that lead to a value, such as "methods.label". A list's items share its place.
_TEXT_PLACES = re.compile(
    r"""
    (applications\.)?name | description | extends | reference | main_metric
    | (applications\.)?methods\.citation
    | (applications\.)?(methods|models|metrics) (\.(name | use | label | .+\.file))?
    | (tables|figures) (\.(name | caption | kind | methods | models | metrics?))?
    """,
    re.VERBOSE,
)


def holds_text(place: str) -> bool:
    """Whether a value here is a name or a label, even if it looks like the number 1.10."""
    return bool(_TEXT_PLACES.fullmatch(place))


def below(place: str, key: object) -> str:
    return f"{place}.{key}" if place else str(key)


def read_keys(path: str | Path) -> dict[str, Any]:
    """The keys of a YAML file in UTF-8, or in UTF-16 with its byte-order mark."""
    with Path(path).open("rb") as file:
        content = file.read(MOST_CHARACTERS + 1)
    if len(content) > MOST_CHARACTERS:
        raise StudyError(f"{path} {_TOO_LONG}")
    try:
        loader = _Loader(content)
        root = loader.get_single_node()
        if not isinstance(root, yaml.MappingNode):
            raise StudyError(f"{path} must hold keys such as `name: mine`, one on a line")
        if excess := _excess(root):
            raise StudyError(f"{path} {excess}")
        return loader.value_of(root, "")
    except RecursionError:
        raise StudyError(f"{path} {_TOO_DEEP}") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        pasted = "; it has non-breaking spaces" if "\u00a0".encode() in content else ""
        raise StudyError(f"{path}{line}: {error.problem}{pasted}") from error
    except yaml.reader.ReaderError as error:
        if error.encoding == "unicode" and error.character:  # UTF-16 without its mark has zeros
            raise StudyError(
                f"{path} has the control character {chr(error.character)!r}"
            ) from error
        raise StudyError(f"{path} is not UTF-8 text; save it as UTF-8") from error


def _excess(root: yaml.Node) -> str:
    """The limit that a document exceeds, if any. An alias counts each time that it is used."""
    level, characters = [root], 0
    for _ in range(DEEPEST + 1):
        children: list[yaml.Node] = []
        for node in level:
            characters += len(node.value) + 1
            if characters > MOST_CHARACTERS:
                return _TOO_LONG
            if isinstance(node, yaml.MappingNode):
                children += (part for pair in node.value for part in pair)
            elif isinstance(node, yaml.SequenceNode):
                children += node.value
        level = children
    return _TOO_DEEP if level else ""


class _Loader(yaml.SafeLoader):
    """Reads values as they were typed, and refuses a key that is repeated."""

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        seen = set()
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise _fault(key, "a key must be a word")
            if key.value in seen:
                raise _fault(key, f"the key {key.value!r} is repeated")
            seen.add(key.value)
        return node

    def value_of(self, node: yaml.Node, place: str) -> Any:
        if isinstance(node, yaml.MappingNode):
            self.flatten_mapping(node)  # applies the merge key <<
            return {k.value: self.value_of(item, below(place, k.value)) for k, item in node.value}
        if isinstance(node, yaml.SequenceNode):
            return [self.value_of(item, place) for item in node.value]
        kind, text = node.tag.rpartition(":")[2], node.value
        # PyYAML would read the name 1.10 as 1.1, 1:30 as 90, and 050 as the octal number 40.
        if kind == "timestamp" or ":" in text or (kind != "null" and holds_text(place)):
            return text
        try:
            is_decimal = kind == "int" and text.lstrip("+-").isdigit()
            return int(text) if is_decimal else self.construct_object(node)
        except (ValueError, KeyError):
            raise _fault(node, f"{text[:20]!r} cannot be read as {kind}") from None


def _fault(node: yaml.Node, problem: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)
