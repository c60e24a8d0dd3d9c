from splcm.data import OracleData
from splcm.matrices import Matrix
from splcm.registry import method
from splcm.solvers.covariance_lasso import on_support
from splcm.solvers.linalg import with_full_rank


@method(
    label="MLE(O)",
    citation="Chaudhuri, Drton and Richardson (2007). Estimation of a covariance matrix with "
    "zeros. Biometrika 94, 199–216.",
    oracle=True,
)
def mle_oracle(data: OracleData) -> Matrix:
    """Maximum likelihood on the true support, by iterative conditional fitting.

    That is the covariance lasso with no penalty on the support and an infinite one off it.
    """
    return on_support(with_full_rank(data.S, data.n), data.truth != 0)
