import numpy as np

from splcm.matrices import Matrix
from splcm.registry import distribution


@distribution(label="t")
def t(truth: Matrix, n: int, rng: np.random.Generator, df: float = 5) -> Matrix:
    """Multivariate t with the true covariance: a normal row times √((df − 2)/χ²_df)."""
    if df <= 2:
        raise ValueError(f"df must exceed 2 for the covariance to exist, not {df}")
    white = rng.standard_normal((n, len(truth))) * np.sqrt((df - 2) / rng.chisquare(df, (n, 1)))
    return white @ np.linalg.cholesky(truth).T
