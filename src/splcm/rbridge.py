"""A function in an R file as a method. rbridge.R is the other end, and describes the messages."""

import os
import shutil
import subprocess
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from splcm.data import Data, Fit
from splcm.matrices import Matrix

_NULL, _TEXT, _LOGICAL, _VECTOR, _MATRIX, _LIST, _INTEGERS = range(7)
# A warning about convergence is known by its words, so programs must not translate their messages.
IN_ENGLISH = {"LANGUAGE": "en"}
# The name and arguments of each file's function, by path and content, so that R is asked once.
_descriptions: dict[tuple[Path, bytes], dict[str, Any]] = {}


class RError(ValueError):
    pass


class ConvergenceWarning(UserWarning):
    """Another program's warning about convergence. A study knows the class by its name."""


def warn_as_program(text: str) -> None:
    """Repeat another program's warning. One that mentions convergence flags the fit."""
    category = ConvergenceWarning if "converge" in text.lower() else UserWarning
    warnings.warn(text, category, stacklevel=2)


class RFunction:
    """Calls the function in an R process that lives from one call to the next."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._process: subprocess.Popen[bytes] | None = None
        version = path.resolve(), path.read_bytes()
        if version not in _descriptions:
            self.start()
            _descriptions[version] = self._description
        self.name: str = _descriptions[version]["name"]
        names = _descriptions[version]["arguments"].split()[1:]
        self.parameter_names = None if "..." in names else names

    def start(self) -> None:
        """Start R and read the file, unless that is done."""
        if self._process is not None and self._process.poll() is None:
            return
        if shutil.which("Rscript") is None:
            raise RError(f"{self._path} needs R, but Rscript is not on the PATH; install R")
        # Pipes of our own leave R's standard output to the method's print calls.
        (their_input, requests), (replies, their_output) = os.pipe(), os.pipe()
        server = Path(__file__).with_suffix(".R")
        ends = (their_input, their_output)
        command = ["Rscript", str(server), str(self._path.resolve()), *map(str, ends)]
        self._process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, pass_fds=ends, env=os.environ | IN_ENGLISH
        )
        for end in ends:
            os.close(end)
        self._requests, self._replies = os.fdopen(requests, "wb"), os.fdopen(replies, "rb")
        try:
            self._description = self._reply()
        except RError as error:
            raise RError(f"{self._path}: {error}") from error

    def __call__(self, data: Data, /, **parameters: Any) -> Fit:
        self.start()
        seed = int(data.rng.integers(2**31 - 1))
        # As doubles, since products of sizes can overflow R's integers.
        fields = {"Y": data.rows, "S": data.S, "n": float(data.n), "p": float(data.p)}
        self._send({"seed": seed, "data": fields, "arguments": parameters})
        reply = self._reply()
        for text in reply["warnings"].values():
            warn_as_program(text)
        return Fit(
            reply["covariance"], reply["tuning"], self._steps(), precision=reply["precision"]
        )

    def _steps(self) -> Iterator[Matrix]:
        while True:
            self._send({})
            if (step := self._reply()["step"]) is None:
                return
            yield step

    def _send(self, value: Any) -> None:
        self._requests.write(b"".join(_encode(value)))
        self._requests.flush()

    def _reply(self) -> dict[str, Any]:
        reply = self._decode()
        if "error" in reply:
            raise RError(reply["error"])
        return reply

    def _decode(self) -> Any:
        kind, rows, columns = np.frombuffer(self._read(12), np.int32).tolist()
        if kind == _TEXT:
            return self._read(rows).decode(errors="replace")
        if kind == _LIST:
            return {self._decode(): self._decode() for _ in range(rows)}
        if kind == _NULL:
            return None
        values = np.frombuffer(self._read(8 * rows * columns), np.float64)
        if kind == _MATRIX:
            return values.reshape(columns, rows).T
        return values.item() if rows == 1 else values

    def _read(self, size: int) -> bytes:
        content = self._replies.read(size)
        if len(content) < size:
            assert self._process is not None
            raise RError(f"R ended with code {self._process.wait()}")
        return content


def _are_integers(value: Any) -> bool:
    """Whether this is a whole number, or a list of them, that fits R's integer type."""
    array = np.asarray(value)
    return array.dtype.kind == "i" and array.ndim < 2 and bool((np.abs(array) < 2**31).all())


def _encode(value: Any) -> Iterator[bytes]:
    def header(kind: int, rows: int = 0, columns: int = 1) -> bytes:
        return np.array([kind, rows, columns], np.int32).tobytes()

    if value is None:
        yield header(_NULL)
    elif isinstance(value, str):
        yield header(_TEXT, len(value.encode())) + value.encode()
    elif isinstance(value, bool):
        yield header(_LOGICAL, value)
    elif isinstance(value, dict) or np.asarray(value).dtype.kind not in "iuf":
        items = value.items() if isinstance(value, dict) else [("", item) for item in value]
        yield header(_LIST, len(items))
        for name, item in items:
            yield from _encode(name)
            yield from _encode(item)
    elif _are_integers(value):
        integers = np.atleast_1d(value).astype(np.int32)
        yield header(_INTEGERS, len(integers)) + integers.tobytes()
    else:
        array = np.atleast_1d(np.asarray(value, np.float64))
        yield header(_MATRIX if array.ndim == 2 else _VECTOR, *array.shape) + array.tobytes("F")
