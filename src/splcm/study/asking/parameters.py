"""The parameters that users give to a plug-in: their sweeps, their checks and their files."""

import difflib
import inspect
import itertools
import math
import typing
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, TypeVar

from splcm.matrices import Matrix
from splcm.registry import Definition

Keys = dict[str, Any]

_MOST_POINTS = 1000
T = TypeVar("T")


def is_sweep(value: Any) -> bool:
    return isinstance(value, dict) and "sweep" in value


def check_points(count: int) -> None:
    if count > _MOST_POINTS:
        raise ValueError(f"the sweeps give {count:,} combinations; the limit is {_MOST_POINTS:,}")


def combinations(keys: Keys) -> Iterator[tuple[Keys, Keys]]:
    """Yield each combination of the swept values twice: among the other keys, and alone."""
    sweeps = {name: _values(name, value) for name, value in keys.items() if is_sweep(value)}
    check_points(math.prod(map(len, sweeps.values())))
    for values in itertools.product(*sweeps.values()):
        point = dict(zip(sweeps, values, strict=True))
        yield keys | point, point


def sweep_hint(parameters: Keys) -> str:
    """Advice for a list that was refused, and was probably meant as several runs."""
    for name, value in parameters.items():
        if isinstance(value, list):
            return f"; to run each value, write {name}: {{sweep: {value}}}"
    return ""


def _values(name: str, sweep: Keys) -> list[Any]:
    values = sweep["sweep"]
    if len(sweep) > 1 or not isinstance(values, list) or not values:
        raise ValueError(f"{name}: write a sweep as {{sweep: [first, second, ...]}}")
    check_points(len(values))
    for index, value in enumerate(values):
        if value in values[:index]:
            raise ValueError(f"{name}: the sweep has {value!r} twice")
    return values


def declared(plug_in: Definition) -> dict[str, inspect.Parameter]:
    """The function's parameters, without those that the study supplies."""
    return dict(list(inspect.signature(plug_in.function).parameters.items())[plug_in.supplied :])


def accepted(plug_in: Definition) -> Collection[str] | None:
    """The names of the parameters that a plug-in takes, or None if it takes any.

    A wrapper that takes any keyword may list the valid ones as its `parameter_names`.
    """
    own = declared(plug_in)
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in own.values())
    return getattr(plug_in.function, "parameter_names", None if takes_any else own)


def check_call(plug_in: Definition, given: Keys, siblings: Sequence[str] = ()) -> None:
    """Raise unless the plug-in accepts the `given` parameters.

    `siblings` are the entry's other keys, which the user may have misspelt.
    """
    use, signature = plug_in.name, inspect.signature(plug_in.function)
    rest, known = declared(plug_in), accepted(plug_in)
    for key, value in given.items():
        if known is not None and key not in known:
            # In {label: A, B}, YAML reads B as a key with no value.
            hint = "A label with a comma needs quotes." if value is None and siblings else ""
            raise ValueError(f"{use} has an {unknown('parameter', key, [*known, *siblings], hint)}")
        choices = _choices(rest[key].annotation) if key in rest else []
        if choices and isinstance(value, str) and value not in choices:
            raise ValueError(f"{use} has an {unknown(key, value, choices)}")
    try:
        signature.bind(*[None] * plug_in.supplied, **given)
    except TypeError as error:
        raise ValueError(f"cannot call {use}: {error}") from error
    # Types are checked for built-in plug-ins only, since users' annotations may be inexact.
    if plug_in.origin.startswith("splcm."):
        for key, value in given.items():
            if key in rest and (wanted := _unmet(rest[key].annotation, value)):
                raise ValueError(f"{key} must be {wanted}, not {value!r}{sweep_hint({key: value})}")


def _unmet(annotation: Any, value: Any) -> str:
    """The expected type in words, such as "a whole number", or "" if the value has that type."""
    is_number = isinstance(value, int | float) and math.isfinite(value)
    if annotation is float and not is_number:
        return "a finite number"
    if annotation is int and not (is_number and value % 1 == 0):
        return "a whole number"
    if annotation is bool and value not in (True, False):
        return "true or false"
    is_one_word = typing.get_origin(annotation) is Literal
    return "one word" if is_one_word and isinstance(value, list) else ""


def _choices(annotation: Any) -> list[str]:
    """The words that a `Literal` annotation allows, alone or in a union without `str`."""
    parts = typing.get_args(annotation)
    if typing.get_origin(annotation) is Literal:
        return [part for part in parts if isinstance(part, str)]
    return [] if str in parts else [word for part in parts for word in _choices(part)]


def matrix_files(parameters: dict[str, Any]) -> dict[str, Matrix]:
    """The matrix for each parameter that is written as `{file: PATH}`."""
    paths = {
        key: str(value["file"])
        for key, value in parameters.items()
        if isinstance(value, dict) and set(value) == {"file"}
    }
    if not paths:
        return {}
    from splcm.datafile import read_matrix

    return {key: read_matrix(path).values for key, path in paths.items()}


def arguments(parameters: dict[str, Any]) -> dict[str, Any]:
    return parameters | matrix_files(parameters)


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
