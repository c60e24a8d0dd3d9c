"""Checking the parameters that a user gives against the function that will receive them."""

import inspect
import math
import typing
from collections.abc import Callable, Sequence
from typing import Any, Literal

from splcm.study.reading.spelling import unknown
from splcm.study.reading.sweeps import sweep_hint


def checked_parameters(
    use: str,
    function: Callable[..., Any],
    given: dict[str, Any],
    positional: int,
    siblings: Sequence[str] = (),
) -> dict[str, Any]:
    """`given`, if the function takes it after its `positional` arguments.

    A wrapper that takes any keyword may list the valid ones as its `parameter_names`. `siblings`
    are the other keys that could have been misspelt.
    """
    signature = inspect.signature(function)
    rest = dict(list(signature.parameters.items())[positional:])
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in rest.values())
    known = getattr(function, "parameter_names", None if takes_any else rest)
    for key, value in given.items():
        if known is not None and key not in known:
            # In {label: A, B}, YAML reads B as a key with no value.
            hint = "A label with a comma needs quotes." if value is None and siblings else ""
            raise ValueError(f"{use} has an {unknown('parameter', key, [*known, *siblings], hint)}")
        choices = _choices(rest[key].annotation) if key in rest else []
        if choices and isinstance(value, str) and value not in choices:
            raise ValueError(f"{use} has an {unknown(key, value, choices)}")
    try:
        signature.bind(*[None] * positional, **given)
    except TypeError as error:
        raise ValueError(f"cannot call {use}: {error}") from error
    return given


def checked_values(function: Callable[..., Any], given: dict[str, Any]) -> None:
    """Raise unless each parameter that is annotated as a number or a truth value got one."""
    parameters = inspect.signature(function).parameters
    for key, value in given.items():
        kind = parameters[key].annotation if key in parameters else None
        is_number = isinstance(value, int | float) and math.isfinite(value)
        if kind is float and not is_number:
            wanted = "a finite number"
        elif kind is int and not (is_number and value % 1 == 0):
            wanted = "a whole number"
        elif kind is bool and value not in (True, False):
            wanted = "true or false"
        elif typing.get_origin(kind) is Literal and isinstance(value, list):
            wanted = "one word"
        else:
            continue
        raise ValueError(f"{key} must be {wanted}, not {value!r}{sweep_hint({key: value})}")


def _choices(annotation: Any) -> list[str]:
    """The words that a `Literal` annotation allows, alone or in a union without `str`."""
    parts = typing.get_args(annotation)
    if typing.get_origin(annotation) is Literal:
        return [part for part in parts if isinstance(part, str)]
    return [] if str in parts else [word for part in parts for word in _choices(part)]
