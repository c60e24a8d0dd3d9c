import numpy as np

import splcm


@splcm.method(label="Shrunk", sparse=False)
def shrunk(data, weight=0.5):
    """The sample covariance, pulled towards its diagonal."""
    return (1 - weight) * data.S + weight * np.diag(np.diag(data.S))
