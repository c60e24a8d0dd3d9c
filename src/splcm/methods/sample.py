from splcm.data import Data
from splcm.registry import method
from splcm.solvers import Matrix


@method(label="Sample", sparse=False)
def sample(data: Data) -> Matrix:
    """The sample covariance."""
    return data.S
