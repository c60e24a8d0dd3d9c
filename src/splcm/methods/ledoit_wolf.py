from sklearn import covariance

from splcm.data import Data, Fit
from splcm.registry import method


@method(
    label="Ledoit–Wolf",
    citation="Ledoit and Wolf (2004). A well-conditioned estimator for large-dimensional "
    "covariance matrices. Journal of Multivariate Analysis 88, 365–411.",
    sparse=False,
)
def ledoit_wolf(data: Data) -> Fit:
    """Linear shrinkage of S towards a multiple of the identity, by scikit-learn."""
    sigma, shrinkage = covariance.ledoit_wolf(data.Y, assume_centered=True)
    return Fit(sigma, {"shrinkage": float(shrinkage)})
