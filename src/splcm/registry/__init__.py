"""Plug-ins: the decorators that declare them, and the look-up of what is declared."""

from splcm.registry.declaring import Definition, Method, Model, method, model
from splcm.registry.finding import definitions, methods, models
from splcm.registry.loading import is_file

__all__ = [
    "Definition",
    "Method",
    "Model",
    "definitions",
    "is_file",
    "method",
    "methods",
    "model",
    "models",
]
