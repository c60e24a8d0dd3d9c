"""Choosing a method's tuning values by BIC or by cross-validation."""

from splcm.tuning.bic import tune_bic
from splcm.tuning.cross_validation import tune_cv
from splcm.tuning.search import progress

__all__ = ["progress", "tune_bic", "tune_cv"]
