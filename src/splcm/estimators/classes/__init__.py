"""One scikit-learn estimator for each method. `estimators.base` has what they share."""

from splcm.estimators.classes.clime import CLIME
from splcm.estimators.classes.pendual import PenDual
from splcm.estimators.classes.proxcov import ProxCov
from splcm.estimators.classes.soft_threshold import SoftThreshold
from splcm.estimators.classes.sparse_lcm import SparseLCM
from splcm.estimators.classes.sparse_lcm_cv import SparseLCMCV
from splcm.estimators.classes.spcov import SpCov

__all__ = ["CLIME", "PenDual", "ProxCov", "SoftThreshold", "SpCov", "SparseLCM", "SparseLCMCV"]
