"""`python -m benchmarks.large [PART]...` measures the refit, the stack and the tests of pairs.

It writes results/benchmark/large_PART. Times are CPU seconds on one thread.
"""

import time

import numpy as np
from sklearn.covariance import GraphicalLassoCV
from threadpoolctl import threadpool_limits

from benchmarks.real_data import PAPER_SIZES, _rates, seconds_to_fit, simulated
from benchmarks.running import run_parts
from benchmarks.timing import gigabytes, new_processes
from benchmarks.weights import hubs_of_ten
from splcm import SparseLCM, StackedCovariance, pair_tests, registry
from splcm.estimators.fitting import Fitter
from splcm.matrices import Matrix
from splcm.report.table import Table, listing, number
from splcm.solvers.kernels import load_kernels
from splcm.study.running.seeds import stream

N = 200
REPLICATES = {50: 40, 100: 10}  # by p; with fewer variables, an error varies more between chains
TRUTHS = {
    "MA(1)": lambda p, rng: registry.models()["ma1"].function(p, rng),
    "Hubs of ten": hubs_of_ten,
    "Random graph": lambda p, rng: registry.models()["random"].function(p, rng, density=2 / p),
    "Factor": lambda p, rng: registry.models()["factor"].function(p, rng),
}
SPARSE = ["MA(1)", "Hubs of ten", "Random graph"]
# What the refit must match at `PAPER_SIZES`: its errors on the same draws with a plain Gibbs
# sampler, which has no blocks, swaps or warm-up, and starts at SpLCM's estimate itself.
PLAIN_SAMPLER = {
    "ma1": (0.87, 1.17, 1.73),
    "random": (2.79, 8.43, 13.38),
    "hub": (2.96, 6.34, 16.25),
    "banded": (3.72, 5.94, 11.07),
}


def speed() -> Table:
    rows = []
    for label in SPARSE:
        truth, Y = _draw(label, 1000)
        fits = {
            "SparseLCM()": SparseLCM(),
            "SparseLCM(refit=True)": SparseLCM(refit=True),
            "StackedCovariance()": StackedCovariance(),
        }
        results = {
            name: (seconds_to_fit(fit, Y), f"error {_error(fit.covariance_, truth):.2f}")
            for name, fit in fits.items()
        }
        seconds, fdr, power = _test_pairs(truth, Y)
        results["pair_tests"] = seconds, f"FDR {fdr:.2f}, power {power:.2f}"
        for name, (seconds, quality) in results.items():
            ratio = seconds / results["SparseLCM()"][0]
            rows.append([label, name, quality, number(seconds, 1), number(ratio)])
    caption = f"One data set each, with n = {N} and p = 1,000. The error is Frobenius'."
    return listing(caption, ["Truth", "Call", "Result", "Seconds", "Over SparseLCM"], rows, text=3)


def peer() -> Table:
    rows = []
    for p in 100, 500:
        truth, Y = _draw("MA(1)", p)
        fits = StackedCovariance(), GraphicalLassoCV()
        seconds = [number(seconds_to_fit(fit, Y), 1) for fit in fits]
        rows.append([str(p), *seconds, *(number(_error(fit.covariance_, truth)) for fit in fits)])
    names = ["p", "Stack (s)", "GraphicalLassoCV (s)", "Stack's error", "GraphicalLassoCV's error"]
    return listing(f"One MA(1) data set each, with n = {N}.", names, rows, text=0)


def factors() -> Table:
    members = {
        "splcm_refit": {"robust": True},
        "splcm_cv": {},
        "nonlinear_shrinkage": {},
        "graphical_lasso": {},
    }
    rows = []
    for p in 100, 300, 1000:
        truth, Y = _draw("Factor", p)
        stack, errors = StackedCovariance(), []
        seconds = seconds_to_fit(stack, Y)
        for name, parameters in members.items():
            fitter = Fitter(registry.methods()[name], parameters, stream(0, name))
            errors.append(_error(fitter.fit_rows(Y).covariance, truth))
        own = _error(stack.covariance_, truth)
        figures = [number(each, 1) for each in (*errors, own)]
        rows.append([f"{p:,}", *figures, number(own / min(errors)), number(seconds, 1)])
    names = ["p", *members, "stacked", "Over the best member", "The stack's seconds"]
    return listing(f"Frobenius errors on one factor truth each, with n = {N}.", names, rows, text=0)


def small() -> Table:
    rows = []
    for model, plain in PLAIN_SAMPLER.items():
        for (n, p), baseline in zip(PAPER_SIZES, plain, strict=True):
            errors = [
                _error(SparseLCM(refit=True).fit(Y).covariance_, truth)
                for truth, Y in simulated(model, n, p, replicates=REPLICATES[p])
            ]
            figures = map(number, [np.mean(errors), baseline, np.mean(errors) / baseline])
            rows.append([registry.models()[model].label, f"{n}×{p}", *figures])
    names = ["Model", "n×p", "Refit", "With the plain sampler", "Ratio"]
    caption = (
        f"Mean Frobenius error over {REPLICATES[50]} replicates, or {REPLICATES[100]} at p = 100."
    )
    return listing(caption, names, rows, text=2)


def pairs() -> Table:
    with new_processes() as pool:
        seconds, *figures = pool.submit(_many_pairs).result()
    row = [number(seconds, 0), *map(number, figures)]
    caption = f"pair_tests on hubs of ten, with n = {N} and p = 5,000, at q ≤ 0.1."
    return listing(caption, ["Seconds", "FDR", "Power", "Peak memory (GB)"], [row], text=0)


def _many_pairs() -> tuple[float, ...]:
    """The memory is that of the whole process, with the truth and the returned data frame."""
    load_kernels()
    with threadpool_limits(1):
        return *_test_pairs(*_draw("Hubs of ten", 5000)), gigabytes()


def _test_pairs(truth: Matrix, Y: Matrix) -> tuple[float, float, float]:
    start = time.process_time()
    q = pair_tests(Y)["q"]
    return time.process_time() - start, *_rates(q, truth[~np.tri(len(truth), dtype=bool)])


def _draw(label: str, p: int) -> tuple[Matrix, Matrix]:
    rng = stream(0, "large", label, p)
    truth = TRUTHS[label](p, rng)
    return truth, rng.standard_normal((N, p)) @ np.linalg.cholesky(truth).T


def _error(estimate: Matrix, truth: Matrix) -> float:
    return float(np.linalg.norm(estimate - truth))


PARTS = {part.__name__: part for part in (speed, peer, factors, small, pairs)}

if __name__ == "__main__":
    load_kernels()
    run_parts("large", PARTS)
