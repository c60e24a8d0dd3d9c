from splcm.data import Data
from splcm.matrices import Matrix
from splcm.registry import method


@method(label="Sample", sparse=False)
def sample(data: Data) -> Matrix:
    """The sample covariance."""
    return data.S
