"""Small random problems, and the answers of independent solvers."""

import json
from pathlib import Path

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from splcm import Data

CASES = json.loads((Path(__file__).parent / "data" / "solver_cases.json").read_text())

seeds = st.integers(0, 2**32 - 1)


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


def reference(key):
    """(S, answer) for each stored answer of one kind."""
    found = [(np.array(case["S"]), case.get(key) or []) for case in CASES]
    return [(S, a) for S, each in found for a in (each if isinstance(each, list) else [each])]


def moving_average(p, link=0.45):
    return np.eye(p) + link * (np.eye(p, k=1) + np.eye(p, k=-1))


def draw(n, p, seed=0, truth=None):
    rng = np.random.default_rng(seed)
    truth = moving_average(p) if truth is None else truth
    return Data.from_rows(rng.standard_normal((n, p)) @ np.linalg.cholesky(truth).T, rng)


def weights(data, ridge=0.2):
    omega = np.linalg.inv(data.S + ridge * np.eye(data.p))
    return (omega + omega.T) / 2


def off(A):
    return A - np.diag(np.diag(A))


def soft(A, level):
    return np.sign(off(A)) * np.maximum(np.abs(A) - level, 0) + np.diag(np.diag(A))


def subgradient_gap(gradient, estimate, lam):
    """The largest violation of 0 ∈ gradient + λ·∂|σ_jk| off the diagonal."""
    on_support = np.abs(gradient + np.where(estimate != 0, lam, 0) * np.sign(estimate))
    return off(np.where(estimate != 0, on_support, np.maximum(np.abs(gradient) - lam, 0))).max()
