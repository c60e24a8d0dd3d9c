"""The paper's Figure 1: the penalised likelihood shrinks the variances, and SpLCM does not."""

import numpy as np
from matplotlib.figure import Figure

from splcm.analysis.findings import Findings
from splcm.data import second_moment
from splcm.matrices import Matrix
from splcm.report.figure import VERMILION
from splcm.report.grids import panels
from splcm.study.asking.design import Seed
from splcm.study.running.seeds import stream

_PENALTIES = np.linspace(0, 0.5, 11)


def diagonal_bias(findings: Findings) -> Figure:
    """Draw the figure, which takes nothing from the study but its seed."""
    by_size = {n: estimated_variances(findings.study.seed, n) for n in (100, 1000)}
    paths = {f"{name}, n = {n}": by_size[n][name] for name in by_size[100] for n in by_size}
    figure, grid = panels(
        {title: title for title in paths},
        2,
        1.7,
        xlabel="Penalty λ",
        ylabel="Estimated variances (the true ones are 1)",
    )
    first, *others = grid.values()
    for axes in others:
        axes.sharey(first)
    for axes, variances in zip(grid.values(), paths.values(), strict=True):
        axes.axhline(1, color=VERMILION, linewidth=0.8)
        axes.plot(_PENALTIES.repeat(variances.shape[1]), variances.ravel(), ".", c="0.7", ms=4)
        axes.plot(_PENALTIES, variances.mean(axis=1), "ko", markersize=4.5)
    return figure


def estimated_variances(seed: Seed, n: int, p: int = 20) -> dict[str, Matrix]:
    """Each estimator's diagonal for one MA(1) data set, with a row for each penalty."""
    # Importing numba takes longer than drawing most of the figures.
    from splcm.solvers.covariance_lasso import covariance_lasso
    from splcm.solvers.glmnet import GlmnetPath

    truth = np.eye(p) + 0.5 * (np.eye(p, k=1) + np.eye(p, k=-1))
    rng = stream(seed, "diagonal_bias", n)
    S = second_moment(rng.multivariate_normal(np.zeros(p), truth, n, method="cholesky"))
    # SpLCM's diagonal does not depend on its weights, so a ridge inverse stands in for CLIME.
    omega = np.linalg.inv(S + np.eye(p) / np.sqrt(n))
    lasso = GlmnetPath(S, omega)
    estimates = {
        "Penalised likelihood": [covariance_lasso(S, lam) for lam in _PENALTIES],
        "SpLCM": [lasso.solve(lam) for lam in _PENALTIES[::-1]][::-1],
    }
    return {name: np.diagonal(path, axis1=1, axis2=2) for name, path in estimates.items()}
