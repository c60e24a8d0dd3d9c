"""The parameters that a study file gives to a method or a model."""

from typing import Any

from splcm.matrices import Matrix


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
