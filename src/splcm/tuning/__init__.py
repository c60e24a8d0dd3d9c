"""Choosing tuning values. A search has a criterion score the candidates that a method offers."""

from splcm.tuning.search import progress

__all__ = ["progress"]
