"""Distributions of the rows. Each has mean zero and covariance I, and a truth then colours it."""

from collections.abc import Callable

import numpy as np

from splcm.matrices import Matrix


def normal(shape: tuple[int, int], rng: np.random.Generator) -> Matrix:
    return rng.standard_normal(shape)


def t(shape: tuple[int, int], rng: np.random.Generator, df: float = 5) -> Matrix:
    """Multivariate t: a normal row times √((df − 2)/χ²_df)."""
    if df <= 2:
        raise ValueError(f"df must exceed 2 for the covariance to exist, not {df}")
    return normal(shape, rng) * np.sqrt((df - 2) / rng.chisquare(df, (shape[0], 1)))


def skewed(shape: tuple[int, int], rng: np.random.Generator, skewness: float = 2) -> Matrix:
    """Independent standardised gamma variables. Skewness 2 is the exponential distribution."""
    if skewness <= 0:
        raise ValueError(f"skewness must be positive, not {skewness}")
    k = 4 / skewness**2
    return (rng.standard_gamma(k, shape) - k) / np.sqrt(k)


DISTRIBUTIONS: dict[str, Callable[..., Matrix]] = {"normal": normal, "t": t, "skewed": skewed}
