"""Plug-ins: the decorators that declare them, and the look-up of what is declared.

A plug-in is a method, a model, a distribution, a metric or a figure. It is built in, installed
under the entry point `splcm.plugins`, or defined in a Python or R file that a study names.
"""

from splcm.registry.catalogue import (
    Catalogue,
    built_in,
    is_built_in,
    methods,
    models,
    replacement_note,
)
from splcm.registry.decorators import distribution, figure, method, metric, model, record
from splcm.registry.kinds import (
    KINDS,
    D,
    Definition,
    Distribution,
    Estimates,
    Figure,
    Method,
    Metric,
    Model,
    Tune,
    Units,
)
from splcm.registry.loading import definitions, is_file, load

__all__ = [
    "KINDS",
    "Catalogue",
    "D",
    "Definition",
    "Distribution",
    "Estimates",
    "Figure",
    "Method",
    "Metric",
    "Model",
    "Tune",
    "Units",
    "built_in",
    "definitions",
    "distribution",
    "figure",
    "is_built_in",
    "is_file",
    "load",
    "method",
    "methods",
    "metric",
    "model",
    "models",
    "record",
    "replacement_note",
]
