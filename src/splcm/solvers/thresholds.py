"""Entrywise thresholding rules, and the folded concave penalties behind them."""

import numpy as np

from splcm.matrices import Matrix
from splcm.solvers.linalg import soft_threshold

SCAD_A, MCP_GAMMA = 3.7, 3.0  # the values that Fan and Li (2001) and Zhang (2010) use


def hard_threshold(A: Matrix, level: Matrix) -> Matrix:
    return np.where(np.abs(A) > level, A, 0.0)


def scad_threshold(A: Matrix, level: Matrix) -> Matrix:
    """Soft thresholding up to 2λ, no change beyond aλ, and a straight line in between."""
    between = soft_threshold(A, level * SCAD_A / (SCAD_A - 1)) * (SCAD_A - 1) / (SCAD_A - 2)
    beyond = np.where(np.abs(A) > SCAD_A * level, A, between)
    return np.where(np.abs(A) <= 2 * level, soft_threshold(A, level), beyond)


def scad_slope(size: Matrix, lam: float | Matrix) -> Matrix:
    """The derivative of the SCAD penalty."""
    return np.clip((SCAD_A * lam - size) / (SCAD_A - 1), 0, lam)


def mcp_slope(size: Matrix, lam: float | Matrix) -> Matrix:
    """The derivative of the minimax concave penalty."""
    return np.maximum(lam - size / MCP_GAMMA, 0)


def product_deviations(Y: Matrix, S: Matrix) -> Matrix:
    """√θ_jk, where θ_jk is the variance of y_j·y_k over the rows, so that var(s_jk) = θ_jk/n."""
    theta = (Y**2).T @ Y**2 / len(Y) - S**2
    least = 1e-12 * np.outer(np.diag(S), np.diag(S))  # a constant product is still penalised
    return np.sqrt(np.maximum((theta + theta.T) / 2, least))
