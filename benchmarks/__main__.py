"""`python -m benchmarks [PART]...` writes results/benchmark/ and figures/benchmark/.

The parts are peers, scaling and methods, which are the default, and weights, reading and studies.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from benchmarks import methods, peers, reading, scaling, studies, summarising, weights
from benchmarks.running import save
from benchmarks.timing import Skipped, timed
from splcm import registry
from splcm.report.figure import save_figure, style
from splcm.report.table import listing
from splcm.solvers.kernels import load_kernels


def compare_with_peers() -> None:
    registry.methods()
    print(f"Compiling or loading the solvers took {timed(load_kernels, repeats=1).seconds:.1f} s.")
    rows = []
    with threadpool_limits(1):
        for case in peers.CASES:
            try:
                for each in case():
                    over = "" if each.peer_finished else "> "
                    times = [_three(each.ours), over + _three(each.theirs)]
                    ratio = f"{over}{_three(each.theirs / each.ours)}×"
                    rows.append([each.work, each.peer, each.accuracy, *times, ratio])
                    print(*rows[-1], sep=" | ", flush=True)
            except Skipped as peer:
                print(f"Skipped {peer}.")
    names = ["Work", "Peer", "Accuracy", "Ours (s)", "Peer (s)", "Speed-up"]
    save("peers", listing("Median seconds on one thread.", names, rows, text=3))


def measure_scaling() -> None:
    costs = scaling.costs()
    rows = []
    for case, cost in costs.items():
        sizes = [f"{case.n:,}", f"{case.p:,}", str(case.threads)]
        estimator = "SparseLCM(refit=True)" if case.refit else "SparseLCM()"
        rows.append([estimator, *sizes, _three(cost.seconds), f"{cost.gigabytes:.2f}"])
    names = ["Estimator", "n", "p", "Threads", "Seconds", "Peak memory (GB)"]
    save("scaling", listing("Tuned fits to MA(1) data.", names, rows, text=1))
    _plot(
        {case.p: cost.seconds for case, cost in costs.items() if case == scaling.Case(200, case.p)}
    )
    rows = [[command, _three(seconds)] for command, seconds in scaling.start_up().items()]
    save("start_up", listing("Whole commands.", ["Command", "Seconds"], rows, text=1))


def measure_methods() -> None:
    rows = []
    for name in registry.methods():
        costs = methods.costs(name)
        times = [_three(costs[p].seconds) if p in costs else "–" for p in methods.SIZES]
        power = "–"
        if len(costs) > 1:
            small, large = list(costs)[-2:]
            growth = costs[large].seconds / costs[small].seconds
            power = f"{np.log(growth) / np.log(large / small):.1f}"
        largest = costs.get(methods.SIZES[-1])
        rows.append([name, *times, power, f"{largest.matrices:.0f}" if largest else "–"])
        print(*rows[-1], sep=" | ", flush=True)
    names = ["Method", *(f"p = {p:,}" for p in methods.SIZES), "Power of p", "p×p matrices held"]
    caption = (
        "CPU seconds of a tuned fit to MA(1) data with n = 200. A dash marks a fit that took over "
        f"{methods.TIME_LIMIT} seconds, or would if time grew as p². The power is the slope of log "
        "time on log p between the last two sizes. The last column is the rise in peak memory at "
        "p = 1,000, with the simulation of the data."
    )
    save("methods", listing(caption, names, rows, text=1))


def measure_weights() -> None:
    rows = []
    for p in weights.SIZES:
        errors = weights.errors(p)
        rows.append([f"{p:,}", *map(_three, errors), f"{errors[-1] / errors[0]:.2f}"])
    names = ["p", *weights.ESTIMATORS, "Iterated over Soft"]
    caption = (
        f"Mean off-diagonal error on hubs of ten, with n = 200 and {weights.REPLICATES} draws."
    )
    save("weights", listing(caption, names, rows, text=0))


def measure_reading() -> None:
    rows = [
        [table, _three(ours), _three(theirs), f"{ours / theirs:.1f}×"]
        for table, ours, theirs in reading.costs()
    ]
    names = ["Table", "Ours (s)", "pandas (s)", "Ratio"]
    save(
        "reading",
        listing("Median CPU seconds for 20,000 genes by 200 samples.", names, rows, text=1),
    )


def measure_studies() -> None:
    registry.methods()
    load_kernels()
    with tempfile.TemporaryDirectory() as scratch:
        runs = {
            "The paper study, two cores": studies.paper_study(Path(scratch, "two"), cores=2),
            "Its applications, two cores": studies.applications(Path(scratch, "two"), cores=2),
            "Dry run of 3 million fits": studies.large_dry_run(Path(scratch, "dry")),
            "Dry run of a sweep of 50 points": studies.sweep_dry_run(Path(scratch, "sweep")),
        }
        summaries = list(summarising.costs(Path(scratch, "two/results/paper")))
    rows = [[work, *map(_three, cost)] for work, cost in runs.items()]
    names = ["Work", "Seconds", "With no job running", "Largest process (GB)"]
    save("studies", listing("Whole runs, with the solvers compiled.", names, rows, text=1))
    rows = [[f"{fits:,}", *map(_three, cost)] for fits, *cost in summaries]
    names = ["Fits", "CPU seconds", "Peak memory (MB)", "The rows alone (MB)"]
    save("summarising", listing("Writing all the statistics and tables.", names, rows, text=0))


@style()
def _plot(seconds_by_p: dict[int, float]) -> None:
    figure = Figure(figsize=(5.5, 3.6))
    axes = figure.subplots()
    p, seconds = np.array(list(seconds_by_p.items())).T
    axes.loglog(p, seconds, "o-", color="tab:red", label="SparseLCM(), n = 200, one thread")
    axes.loglog(p, seconds[0] * (p / p[0]) ** 2, ":", color="grey", label="growth as p²")
    axes.set_xticks(p, [f"{each:,.0f}" for each in p])
    axes.set(xlabel="Variables, p", ylabel="Seconds")
    axes.legend()
    save_figure(figure, Path("figures/benchmark/scaling"))


def _three(value: float) -> str:
    return np.format_float_positional(value, 3, fractional=False, trim="-")


if __name__ == "__main__":
    parts = {
        "peers": compare_with_peers,
        "scaling": measure_scaling,
        "methods": measure_methods,
        "weights": measure_weights,
        "reading": measure_reading,
        "studies": measure_studies,
    }
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"There is no benchmark {min(unknown)!r}; choose from {', '.join(parts)}.")
    for part in sys.argv[1:] or ["peers", "scaling", "methods"]:
        parts[part]()
