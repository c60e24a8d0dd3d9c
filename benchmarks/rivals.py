"""The standard competitors beside cvCovEst and PDSCE: `python -m benchmarks.rivals [P]...`.

Both sides tune on the same rows, grids and number of splits, though each draws its own splits. A
method that neither package has stands beside a plain loop.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

from benchmarks.running import save
from benchmarks.timing import Timed
from splcm import Data, registry
from splcm.data import as_fit
from splcm.matrices import Matrix
from splcm.models.ar1 import ar1
from splcm.report.table import listing, number

N, LARGE_P = 100, 1000
TENTHS = (np.arange(1, 11) / 10).tolist()
# The grids of Boileau and others (2023), under our names and under cvCovEst's.
SELECTION = {
    "sample": {},
    "ledoit_wolf": {},
    "nonlinear_shrinkage": {},
    "hard_threshold": {"lam": TENTHS},
    "scad_threshold": {"lam": TENTHS},
    "adaptive_lasso_threshold": {"lam": TENTHS[:5], "eta": [1.1, 1.3, 1.5], "diagonal": True},
    "banding": {"k": [1, 2, 3, 4, 5]},
    "tapering": {"k": [2, 4, 6, 8, 10]},
    "hard_poet": {"factors": [1, 2, 3, 4, 5], "lam": TENTHS[:3]},
}
SELECTION_IN_R = {
    "sampleCovEst": "",
    "linearShrinkLWEst": "",
    "nlShrinkLWEst": "",
    "thresholdingEst": "gamma = 1:10 / 10",
    "scadEst": "lambda = 1:10 / 10",
    "adaptiveLassoEst": "lambda = 1:5 / 10, n = c(0.1, 0.3, 0.5)",
    "bandingEst": "k = 1:5",
    "taperingEst": "k = 1:5 * 2L",
    "poetEst": "k = 1:5, lambda = 1:3 / 10",
}


class Case(NamedTuple):
    method: str
    parameters: dict[str, Any]
    peer: str
    run_peer: Callable[[Matrix], Timed | None]  # gives None if the peer is not installed


def timed(call: Callable[[], Any]) -> Timed:
    """The least CPU time of three calls, as in rivals.R, or of fewer once they take 2 seconds."""
    times: list[float] = []
    while len(times) < 3 and sum(times) < 2:
        start = time.process_time()
        result = call()
        times.append(time.process_time() - start)
    return Timed(min(times), result)


def in_r(package: str, code: str, Y: Matrix) -> Timed | None:
    if shutil.which("Rscript") is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "rows"), Y)
        script = Path(__file__).with_suffix(".R")
        subprocess.run(["Rscript", script, package, code], cwd=folder, check=True)
        if not Path(folder, "result").exists():
            return None
        seconds, *estimate = np.loadtxt(Path(folder, "result"))
    return Timed(seconds, np.reshape(estimate, (Y.shape[1], -1)))


def cvcovest(**grids: str) -> tuple[str, Callable[[Matrix], Timed | None]]:
    parameters = ", ".join(f"{name} = list({grid})" for name, grid in grids.items() if grid)
    code = f"cvCovEst(x, c({', '.join(grids)}), list({parameters}), v_folds = 5)$estimate"
    return "cvCovEst", partial(in_r, "cvCovEst", code)


def looped(function: Callable[[Matrix], Matrix]) -> Callable[[Matrix], Timed]:
    return lambda Y: timed(lambda: function(Y))


def novelist_by_loop(Y: Matrix) -> Matrix:
    def estimate(S: Matrix, lam: float, delta: float) -> Matrix:
        products = np.sqrt(np.outer(np.diag(S), np.diag(S)))
        R = S / products
        thresholded = np.sign(R) * np.maximum(np.abs(R) - lam, 0)
        np.fill_diagonal(thresholded, 1)
        return ((1 - delta) * R + delta * thresholded) * products

    folds = np.split(np.random.default_rng(0).permutation(len(Y)), 5)
    splits = [(np.cov(np.delete(Y, rows, 0).T), np.cov(Y[rows].T)) for rows in folds]
    grid = [(lam / 20, delta / 20) for lam in range(21) for delta in range(21)]
    best = min(grid, key=lambda at: sum(np.sum((estimate(S, *at) - T) ** 2) for S, T in splits))
    return estimate(np.cov(Y.T), *best)


def kendall_by_scipy(Y: Matrix) -> Matrix:
    R = np.eye(Y.shape[1])
    for j, k in zip(*np.triu_indices(len(R), 1), strict=True):
        R[j, k] = R[k, j] = np.sin(np.pi / 2 * stats.kendalltau(Y[:, j], Y[:, k]).statistic)
    values, vectors = np.linalg.eigh(R)
    R = vectors * np.maximum(values, 0) @ vectors.T
    scales = stats.median_abs_deviation(Y, scale="normal") / np.sqrt(np.diag(R))
    return R * np.outer(scales, scales)


def tyler_by_loop(Y: Matrix, shrinkage: float = 0.2) -> Matrix:
    n, p = Y.shape
    V, change = np.eye(p), np.inf
    while change > 1e-8:
        weights = 1 / np.sum(Y * np.linalg.solve(V, Y.T).T, axis=1)
        image = (1 - shrinkage) * p / n * (Y.T * weights) @ Y + shrinkage * np.eye(p)
        image *= p / np.trace(image)
        V, change = image, np.abs(image - V).max()
    return V * np.mean(stats.median_abs_deviation(Y, scale="normal") ** 2)


CASES = [
    Case("banding", {"k": range(1, 11), "folds": 5}, *cvcovest(bandingEst="k = 1:10")),
    Case("tapering", {"k": range(2, 11, 2), "folds": 5}, *cvcovest(taperingEst="k = 1:5 * 2L")),
    Case(
        "adaptive_lasso_threshold",
        {"lam": TENTHS[:5], "eta": [1.1, 1.2, 1.3, 1.4, 1.5], "diagonal": True, "folds": 5},
        *cvcovest(adaptiveLassoEst="lambda = 1:5 / 10, n = 1:5 / 10"),
    ),
    Case("cv_select", {"estimators": SELECTION}, *cvcovest(**SELECTION_IN_R)),
    Case(
        "cholesky_banding",
        {"k": range(21)},
        "PDSCE",
        partial(in_r, "PDSCE", "band.chol.cv(x, k.vec = 0:20)$sigma"),
    ),
    Case("novelist", {"folds": 5}, "A plain loop", looped(novelist_by_loop)),
    Case("kendall", {}, "SciPy's τ for each pair", looped(kendall_by_scipy)),
    Case("tyler", {"shrinkage": 0.2}, "The plain iteration", looped(tyler_by_loop)),
]


def simulate(p: int) -> tuple[Matrix, Matrix]:
    """Rows and their truth. The rows are centred and rescaled, so that our S is R's `cov`."""
    rng = np.random.default_rng(p)
    truth = ar1(p, rng, 0.7)
    X = rng.standard_normal((N, p)) @ np.linalg.cholesky(truth).T
    return (X - X.mean(axis=0)) * np.sqrt(N / (N - 1)), truth


def ours(name: str, Y: Matrix, parameters: dict[str, Any]) -> Timed:
    method = registry.built_in(registry.Method, name)[name].function

    def fit(rows: Matrix) -> Matrix:
        result = method(Data.from_rows(rows, np.random.default_rng(0)), **parameters)
        return as_fit(result, rows.shape[1]).covariance

    fit(Y[:, :12])  # loads the compiled code
    return timed(lambda: fit(Y))


def compare(sizes: list[int]) -> None:
    rows = []
    for case in CASES:
        for p in sizes:
            Y, truth = simulate(p)
            own, peer = ours(case.method, Y, case.parameters), case.run_peer(Y)
            if peer is None:
                print(f"Skipped {case.method}, because {case.peer} is not installed.")
                break
            errors = " / ".join(number(np.linalg.norm(x.result - truth)) for x in (own, peer))
            times = [f"{1000 * x.seconds:,.1f}" for x in (own, peer)]
            ratio = f"{peer.seconds / own.seconds:.1f}×"
            rows.append([case.method, case.peer, str(p), errors, *times, ratio])
    names = ["Method", "Peer", "p", "Error, ours / peer", "Ours (ms)", "Peer (ms)", "Speed-up"]
    caption = f"CPU time of a tuned fit to AR(1) data with n = {N}, and its Frobenius error."
    save("rivals", listing(caption, names, rows, text=2))


def scale_up() -> None:
    Y, _ = simulate(LARGE_P)
    rows = [[case.method, f"{ours(case.method, Y, {}).seconds:.2f}"] for case in CASES]
    caption = f"CPU seconds of a fit with the default grids, at n = {N} and p = {LARGE_P:,}."
    save("rivals_large", listing(caption, ["Method", "Seconds"], rows, text=1))


if __name__ == "__main__":
    with threadpool_limits(1):
        compare([int(p) for p in sys.argv[1:]] or [100, 300])
        scale_up()
