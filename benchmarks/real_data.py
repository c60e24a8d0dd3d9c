"""`python -m benchmarks.real_data [PART]...` measures the estimators and tests for real data.

Public tables are read from the folder SPLCM_DATA, and those that are absent are skipped.
"""

import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.covariance import GraphicalLassoCV, LedoitWolf
from sklearn.decomposition import FactorAnalysis
from sklearn.model_selection import GridSearchCV

from benchmarks.running import run_parts
from splcm import Data, SparseLCM, SparseLCMCV, StackedCovariance, pair_tests, registry
from splcm.data import as_fit
from splcm.distributions.normal import normal
from splcm.distributions.t import t
from splcm.matrices import Matrix, correlation
from splcm.metrics.likelihood import held_out
from splcm.metrics.norms import off_diagonal
from splcm.report.table import Table, listing, number
from splcm.solvers.kernels import load_kernels
from splcm.study.asking.design import Setting
from splcm.study.running.seeds import stream
from splcm.study.running.simulation import draw_real, load_real

DRAWS, REPLICATES, PAIR_REPLICATES = 10, 20, 50
TABLES = [
    ("Genes", "gene_expression.csv", 48, 100),
    ("Share returns", "stock_returns.csv", 120, 100),
    ("Personality", "personality.csv", 100, 25),
    ("Parkinson's", "parkinsons.data", 60, 22),
    ("Breast cancer", "breast_cancer", 60, 30),
    ("Digits", "digits", 80, 45),
    ("Wine", "wine", 40, 13),
    ("Diabetes", "diabetes", 50, 10),
]
PAPER_MODELS = {"ma1": "MA(1)", "random": "Random", "hub": "Hub"}
PAPER_SIZES = [(100, 50), (100, 100), (50, 100)]


def prediction() -> Table:
    peers: dict[str, Callable[[Matrix], Matrix]] = {
        "Ledoit–Wolf": lambda Y: LedoitWolf().fit(Y).covariance_,
        "Nonlinear shrinkage": lambda Y: _method("nonlinear_shrinkage", Y),
        "Factor analysis": _factor_analysis,
        "POET": lambda Y: _method("poet", Y),
        "Graphical lasso": lambda Y: _method("graphical_lasso", Y),
    }
    rows, shares = [], []
    for label, source, n, p in TABLES:
        if (table := _table(source)) is None:
            print(f"Skipped {label}: SPLCM_DATA has no {source}.")
            continue
        scores = []
        for replicate in range(DRAWS):
            draw = draw_real(table, Setting(n, p), stream(0, source, replicate))
            ours = SparseLCMCV(), StackedCovariance()
            seconds = [seconds_to_fit(estimator, draw.Y) for estimator in ours]
            estimates = [*(fit(draw.Y) for fit in peers.values()), *(m.covariance_ for m in ours)]
            scores.append([held_out(sigma, draw.held_out) for sigma in estimates] + seconds)
        *gains, by_cv, by_stack, cv_time, stack_time = np.array(scores, float).mean(axis=0)
        best, name = np.nanmax(gains), list(peers)[np.nanargmax(gains)]
        shares.append([by_cv / best, by_stack / best])
        figures = map(number, [best, *shares[-1]])
        rows.append([label, f"{n}×{p}", name, *figures, number(stack_time / cv_time, 1)])
    means = np.exp(np.mean(np.log(shares), axis=0))
    rows.append(["Geometric mean", "", "", "", *(number(mean, 3) for mean in means), ""])
    caption = (
        f"The gain is the held-out log-likelihood less that under independence, over {DRAWS} "
        "draws. Our estimators' gains are given as multiples of the best peer's. The cost is "
        "the time of StackedCovariance over that of SparseLCMCV."
    )
    names = ["Data", "n×p", "Best peer", "Its gain", "SparseLCMCV", "StackedCovariance", "Cost"]
    return listing(caption, names, rows, text=3)


def sparse_truths() -> Table:
    rows = []
    for model, label in PAPER_MODELS.items():
        for n, p in PAPER_SIZES:
            scores = []
            for truth, Y in simulated(model, n, p, replicates=DRAWS):
                fits = SparseLCM(), SparseLCMCV(), SparseLCM(refit=True), StackedCovariance()
                seconds = [seconds_to_fit(estimator, Y) for estimator in fits]
                errors = [np.linalg.norm(fit.covariance_ - truth) for fit in fits]
                scores.append([*errors, not fits[3].covariance_.all(), seconds[1], seconds[3]])
            *errors, with_zeros, cv_time, stack_time = np.mean(scores, axis=0)
            last = f"{with_zeros:.0%}", number(stack_time / cv_time, 1)
            rows.append([label, f"{n}×{p}", *map(number, errors), *last])
    names = ["Model", "n×p", "SparseLCM", "SparseLCMCV", "Refit", "Stacked", "With zeros", "Cost"]
    caption = (
        f"Mean Frobenius error over {DRAWS} replicates, the share of the stacked fits that have "
        "exact zeros, and their time over that of SparseLCMCV."
    )
    return listing(caption, names, rows, text=2)


def pairs() -> Table:
    cells = [(model, *size, normal) for model in PAPER_MODELS for size in PAPER_SIZES]
    cells += [("banded", *size, normal) for size in [*PAPER_SIZES, (50, 50)]]
    cells += [(model, 100, 50, normal) for model in ("block", "scale_free", "noise")]
    cells += [("block", 50, 100, normal), ("hub", 100, 50, t), ("noise", 100, 50, t)]
    rows = []
    for model, n, p, distribution in cells:
        scores = []
        for truth, Y in simulated(model, n, p, distribution, PAIR_REPLICATES):
            true = correlation(truth)[np.triu_indices(p, 1)]
            sharp, usual = pair_tests(Y), pair_tests(Y, sharpen=False)
            covered = np.mean((sharp["lower"] <= true) & (true <= sharp["upper"]))
            rates = [*_rates(sharp["q"], true), *_rates(usual["q"], true)]
            scores.append([*rates, covered, sharp["p"].equals(usual["p"])])
        label = "Noise" if model == "noise" else registry.models()[model].label
        label += ", t(5) rows" * (distribution is t)
        rows.append([label, f"{n}×{p}", *map(number, np.mean(scores, axis=0))])
    names = ["Model", "n×p", "FDR", "Power", "Usual FDR", "Usual power", "Coverage", "Fell back"]
    caption = f"Means over {PAIR_REPLICATES} replicates, at q ≤ 0.1."
    return listing(caption, names, rows, text=2)


def _rates(q: pd.Series, true: Matrix) -> tuple[float, float]:
    """The false discovery proportion and the power."""
    found, real = q <= 0.1, true != 0
    return np.sum(found & ~real) / max(found.sum(), 1), np.sum(found & real) / real.sum()


def heavy_tails() -> Table:
    estimators = {
        "SparseLCM()": SparseLCM(),
        "SparseLCM(refit=True)": SparseLCM(refit=True),
        "SparseLCMCV()": SparseLCMCV(),
    }
    rows = []
    for label, distribution in ("Normal", normal), ("t(5)", t):
        for name, estimator in estimators.items():
            errors = [
                [
                    off_diagonal(_fitted(estimator, Y, robust=robust), truth)
                    for robust in (False, True)
                ]
                for truth, Y in simulated("hub", 100, 100, distribution)
            ]
            plain, weighted = np.mean(errors, axis=0)
            rows.append([label, name, *map(number, [plain, weighted, weighted / plain])])
    caption = f"Mean off-diagonal error on Hub at n = p = 100, over {REPLICATES} replicates."
    return listing(caption, ["Rows", "Estimator", "Plain", "robust=True", "Ratio"], rows, text=2)


def gaps() -> Table:
    rows = []
    for model, n, p in ("ma1", 200, 20), ("hub", 200, 20), ("factor", 200, 20), ("factor", 100, 50):
        errors = []
        for replicate, (truth, Y) in enumerate(simulated(model, n, p)):
            missing = stream(0, "gaps", replicate).random(Y.shape) < 0.1
            gappy = np.where(missing, np.nan, Y)
            imputed = np.where(missing, np.nanmean(gappy, axis=0), Y)
            tables = [Y, gappy, imputed, Y[~missing.any(axis=1)]]
            errors.append([_error_with_gaps(table, truth) for table in tables])
        label = registry.models()[model].label
        rows.append([label, f"{n}×{p}", *map(number, np.mean(errors, axis=0))])
    caption = (
        "Mean Frobenius error of SparseLCMCV with a tenth of the cells missing completely at "
        f"random, over {REPLICATES} replicates. It is undefined if too few rows are complete."
    )
    names = ["Model", "n×p", "No gaps", "EM", "Column means", "Complete rows"]
    return listing(caption, names, rows, text=2)


def speed() -> Table:
    cases = [
        (registry.models()[model].label, next(simulated(model, n, p))[1])
        for model, n, p in [("hub", 100, 100), ("factor", 100, 100)]
    ]
    for label, source, n, p in TABLES:
        if p == 100 and (table := _table(source)) is not None:
            cases.append((label, draw_real(table, Setting(n, p), stream(0, source, 0)).Y))
    rows = []
    for label, Y in cases:
        Y = Y / Y.std(axis=0)
        ours, theirs = seconds_to_fit(SparseLCMCV(), Y), seconds_to_fit(GraphicalLassoCV(), Y)
        times = [number(value, 1) for value in (ours, theirs, theirs / ours)]
        rows.append([label, f"{len(Y)}×{Y.shape[1]}", *times])
    for model in "ma1", "factor":
        seconds = seconds_to_fit(SparseLCMCV(), next(simulated(model, 200, 1000))[1])
        rows.append([registry.models()[model].label, "200×1,000", number(seconds, 1), "", ""])
    names = ["Data", "n×p", "SparseLCMCV()", "GraphicalLassoCV()", "Speed-up"]
    return listing("CPU seconds of one fit on one thread.", names, rows, text=2)


PARTS = {
    part.__name__: part for part in (prediction, sparse_truths, pairs, heavy_tails, gaps, speed)
}


def _table(source: str) -> Matrix | None:
    """One of scikit-learn's tables, or the complete rows of a file's measurements."""
    if not Path(source).suffix:
        return load_real({"use": source})[0]
    file = Path(os.environ.get("SPLCM_DATA", "."), source)
    if not file.is_file():
        return None
    return (
        pd.read_csv(file).drop(columns=["name", "status"], errors="ignore").dropna().to_numpy(float)
    )


def simulated(
    model: str,
    n: int,
    p: int,
    distribution: Callable[..., Matrix] = normal,
    replicates: int = REPLICATES,
) -> Iterator[tuple[Matrix, Matrix]]:
    """A truth and its rows, for each replicate."""
    for replicate in range(replicates):
        rng = stream(0, "real data", model, n, p, replicate)
        truth = np.eye(p) if model == "noise" else registry.models()[model].function(p, rng)
        yield truth, distribution(truth, n, rng)


def _method(name: str, Y: Matrix) -> Matrix:
    data = Data.from_rows(Y, stream(0, name))
    return as_fit(registry.methods()[name].function(data), data.p).covariance


def _factor_analysis(Y: Matrix) -> Matrix:
    counts = [count for count in (1, 2, 3, 5, 8, 12) if count <= Y.shape[1] / 2]
    search = GridSearchCV(FactorAnalysis(svd_method="lapack"), {"n_components": counts})
    return search.fit(Y).best_estimator_.get_covariance()


def _fitted(estimator: Any, Y: Matrix, **parameters: Any) -> Matrix:
    return estimator.set_params(**parameters).fit(Y).covariance_


def _error_with_gaps(Y: Matrix, truth: Matrix) -> float:
    if len(Y) < 10:
        return np.nan
    return float(np.linalg.norm(_fitted(SparseLCMCV(), Y, allow_missing=True) - truth))


def seconds_to_fit(estimator: Any, Y: Matrix) -> float:
    start = time.process_time()
    estimator.fit(Y)
    return time.process_time() - start


if __name__ == "__main__":
    load_kernels()
    run_parts("real", PARTS)
