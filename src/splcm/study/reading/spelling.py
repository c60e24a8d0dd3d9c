"""Messages for a name that does not exist."""

import difflib
from collections.abc import Iterable, Mapping
from typing import TypeVar

T = TypeVar("T")


def unknown(kind: str, name: str, known: Iterable[str], hint: str = "") -> str:
    """A phrase such as "unknown key 'sead'; did you mean 'seed'?".

    The `hint` follows where no known name is close, so that the cause is probably no typo.
    """
    spelling = {choice.lower(): choice for choice in known}
    nearest = difflib.get_close_matches(name.lower(), spelling, n=1, cutoff=0)
    advice = f"did you mean {spelling[nearest[0]]!r}?" if nearest else "there are none"
    if hint and not difflib.get_close_matches(name.lower(), spelling, cutoff=0.7):
        advice += f" {hint}"
    return f"unknown {kind} {name!r}; {advice}"


def pick(kind: str, name: str, known: Mapping[str, T], hint: str = "") -> T:
    if name not in known:
        raise ValueError(unknown(kind, name, known, hint))
    return known[name]
