"""The paper's Figure 1, with SpLCM beside it: the estimated variances as the penalty grows.

python -m splcm.report.plots.diagonal_bias SEED figures/NAME
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import splcm
from splcm.data import second_moment
from splcm.matrices import Matrix
from splcm.report.figure import save_figure, style
from splcm.study.design import Seed
from splcm.study.drawing.seeds import stream

P = 20
SIZES = (100, 1000)
PENALTIES = np.linspace(0, 0.5, 11)


def diagonals(seed: Seed, n: int) -> dict[str, Matrix]:
    """Each estimator's diagonal for one MA(1) data set, a row for each penalty."""
    truth = np.eye(P) + 0.5 * (np.eye(P, k=1) + np.eye(P, k=-1))
    rng = stream(seed, "diagonal_bias", n)
    S = second_moment(rng.multivariate_normal(np.zeros(P), truth, n, method="cholesky"))
    # SpLCM's diagonal does not depend on its weights, so a ridge inverse stands in for CLIME.
    omega = np.linalg.inv(S + np.eye(P) / np.sqrt(n))
    estimates = {
        "Penalised likelihood": [splcm.covariance_lasso(S, lam) for lam in PENALTIES],
        "SpLCM": [splcm.sparse_lcm(S, omega, lam) for lam in PENALTIES],
    }
    return {name: np.diagonal(path, axis1=1, axis2=2) for name, path in estimates.items()}


@style()
def draw(seed: Seed) -> Figure:
    figure = Figure(figsize=(8, 5.5))
    panels = figure.subplots(2, len(SIZES), sharex=True, sharey=True)
    for column, n in zip(panels.T, SIZES, strict=True):
        for axes, (name, variances) in zip(column, diagonals(seed, n).items(), strict=True):
            axes.axhline(1, color="#e01b1b", linewidth=0.8)
            axes.plot(np.repeat(PENALTIES, P), variances.ravel(), ".", color="0.7", markersize=4)
            axes.plot(PENALTIES, variances.mean(axis=1), "o", color="black", markersize=4.5)
            axes.set_title(f"{name}, n = {n}")
    figure.supxlabel("Penalty λ")
    figure.supylabel("Estimated variances (the true ones are 1)")
    return figure


if __name__ == "__main__":
    seed = "paper" if sys.argv[1] == "paper" else int(sys.argv[1])
    save_figure(draw(seed), Path(sys.argv[2]) / "diagonal_bias")
