"""Messages for a name that does not exist."""

import difflib
from collections.abc import Iterable, Mapping
from typing import TypeVar

T = TypeVar("T")


def unknown(kind: str, name: str, known: Iterable[str], hint: str = "") -> str:
    """A phrase such as "unknown key 'sead'; did you mean 'seed'?".

    Where no known name is near, the cause is probably no typo. The valid names then follow, and
    the `hint`.
    """
    spelling = {choice.lower(): choice for choice in known}
    near = difflib.get_close_matches(name.lower(), spelling, n=1, cutoff=0.72)
    near += [choice for choice in spelling if choice.startswith(f"{name.lower()}.")]
    near += [choice for choice in spelling if len(choice) > 2 and name.lower().startswith(choice)]
    if near:
        return f"unknown {kind} {name!r}; did you mean {spelling[near[0]]!r}?"
    advice = f"choose from {', '.join(spelling.values())}" if spelling else "there are none"
    return f"unknown {kind} {name!r}; {advice}" + (f". {hint}" if hint else "")


def pick(kind: str, name: str, known: Mapping[str, T], hint: str = "") -> T:
    if name not in known:
        raise ValueError(unknown(kind, name, known, hint))
    return known[name]
