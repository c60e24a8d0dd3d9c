"""`python -m benchmarks [peers] [scaling]` writes results/benchmark/ and figures/benchmark/."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from benchmarks import peers, scaling
from benchmarks.timing import Skipped, timed
from splcm import registry
from splcm.report.figure import save_figure, style
from splcm.report.table import listing, to_markdown, write_table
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
    _write("peers", "Median seconds on one thread.", names, rows, text=3)


def measure_scaling() -> None:
    costs = sorted(scaling.costs())
    rows = [
        [f"{c.n:,}", f"{c.p:,}", str(c.threads), _three(c.seconds), f"{c.gigabytes:.2f}"]
        for c in costs
    ]
    names = ["n", "p", "Threads", "Seconds", "Peak memory (GB)"]
    _write("scaling", "Tuned SparseLCM() on MA(1) data.", names, rows, text=0)
    _plot([cost for cost in costs if cost.n == 200 and cost.threads == 1])
    rows = [[command, _three(seconds)] for command, seconds in scaling.start_up().items()]
    _write("start_up", "Whole commands.", ["Command", "Seconds"], rows, text=1)


@style()
def _plot(costs: list[scaling.Cost]) -> None:
    figure = Figure(figsize=(5.5, 3.6))
    axes = figure.subplots()
    p, seconds = np.array([(cost.p, cost.seconds) for cost in costs]).T
    axes.loglog(p, seconds, "o-", color="tab:red", label="SparseLCM(), n = 200, one thread")
    axes.loglog(p, seconds[0] * (p / p[0]) ** 2, ":", color="grey", label="growth as p²")
    axes.set_xticks(p, [f"{each:,.0f}" for each in p])
    axes.set(xlabel="Variables, p", ylabel="Seconds")
    axes.legend()
    save_figure(figure, Path("figures/benchmark/scaling"))


def _write(name: str, caption: str, names: list[str], rows: list[list[str]], text: int) -> None:
    table = listing(caption, names, rows, text)
    write_table(table, Path("results/benchmark", name))
    print(to_markdown(table))


def _three(value: float) -> str:
    return np.format_float_positional(value, 3, fractional=False, trim="-")


if __name__ == "__main__":
    parts = {"peers": compare_with_peers, "scaling": measure_scaling}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"There is no benchmark {min(unknown)!r}; choose from {', '.join(parts)}.")
    for part in sys.argv[1:] or parts:
        parts[part]()
