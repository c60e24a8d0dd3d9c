"""`python -m benchmarks.awkward_rows [PART]...` measures the defaults of `splcm pairs` and `fit`.

Public tables are read from the folder SPLCM_DATA, and those that are absent are skipped.
"""

import io
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from click.testing import CliRunner
from scipy import signal, stats
from sklearn.covariance import LedoitWolf

from benchmarks.real_data import TABLES, _rates, _table
from benchmarks.running import run_parts
from splcm import pair_tests
from splcm.cli import main
from splcm.estimators.reviewed import sample_of
from splcm.estimators.rows.review import Reviewer
from splcm.matrices import Matrix
from splcm.metrics.likelihood import held_out
from splcm.report.table import Table, listing, number
from splcm.study.running.seeds import stream

N, P, REPLICATES, DRAWS = 100, 30, 50, 10
SEED = 0
TRUTH = np.eye(P) + 0.45 * (np.eye(P, k=1) + np.eye(P, k=-1))

Draw = Callable[[int], Matrix]  # gives so many independent normal rows


def _series(draw: Draw, phi: float, columns: int = P) -> Matrix:
    rows = draw(N + 50)
    rows[:, :columns] = signal.lfilter([1], [1, -phi], rows[:, :columns], axis=0)
    return rows[50:]


def _people(draw: Draw, is_by_visit: bool = True, are_labelled: bool = True) -> pd.DataFrame:
    people = np.arange(N) % (N // 5) if is_by_visit else np.arange(N) // 5
    rows = pd.DataFrame(draw(N // 5)[people] + draw(N))
    return rows.assign(person=[f"s{k}" for k in people]) if are_labelled else rows


def _panel(draw: Draw) -> pd.DataFrame:
    people = [signal.lfilter([1], [1, -0.8], draw(30), axis=0)[20:] + draw(1) for _ in range(10)]
    return pd.DataFrame(np.vstack(people)).assign(person=[f"s{k // 10}" for k in range(N)])


def _counts(draw: Draw, zeros: float) -> Matrix:
    """Geometric counts, with this share of zeros."""
    return stats.nbinom.ppf(stats.norm.cdf(draw(N)), 1, zeros)


def _band_passed(draw: Draw) -> Matrix:
    bandpass = signal.butter(2, [0.04, 0.4], "band")
    return signal.filtfilt(*bandpass, draw(N + 100), axis=0)[50:-50]


KINDS: dict[str, Callable[[Draw], Matrix | pd.DataFrame]] = {
    "Normal": lambda draw: draw(N),
    "Autocorrelation 0.5": lambda draw: _series(draw, 0.5),
    "Autocorrelation 0.9": lambda draw: _series(draw, 0.9),
    "The same in a third of the columns": lambda draw: _series(draw, 0.9, P // 3),
    "Random walks": lambda draw: _series(draw, 1),
    "People seen five times, listed by visit": _people,
    "Counts that are 70% zeros": lambda draw: _counts(draw, 0.7),
    "Lognormal": lambda draw: np.exp(draw(N)),
    "Counts that are 90% zeros": lambda draw: _counts(draw, 0.9),
    "Band-passed signals": _band_passed,
    "A series of ten visits for each person": _panel,
    "People listed by person, with no label": lambda draw: _people(draw, False, False),
    "People listed by visit, with no label": lambda draw: _people(draw, True, False),
}


def rates() -> Table:
    true, root, rows = TRUTH[np.triu_indices(P, 1)], np.linalg.cholesky(TRUTH), []
    for kind, make in KINDS.items():
        scores = []
        for replicate in range(REPLICATES):
            rng = stream(SEED, "awkward rows", kind, replicate)
            X = make(lambda n, rng=rng: rng.standard_normal((n, P)) @ root.T)
            scores.append(_rates(pair_tests(X)["q"], true))
        (fdr, power), error = np.mean(scores, axis=0), stats.sem(scores)[0]
        rows.append([kind, number(fdr, 3), number(error, 3), number(power)])
        print(rows[-1], file=sys.stderr)
    caption = (
        f"Means over {REPLICATES} replicates of {N} rows and {P} columns, at q ≤ 0.1. Neighbouring "
        "columns have the correlation 0.45, before the rows are made awkward."
    )
    return listing(caption, ["Rows", "FDR", "Its standard error", "Power"], rows, text=1)


def prediction() -> Table:
    rows = []
    for label, source, n, p in TABLES:
        if (table := _table(source)) is None:
            print(f"Skipped {label}: SPLCM_DATA has no {source}.")
            continue
        gains = np.array([_gains(table, n, p, stream(SEED, source, k)) for k in range(DRAWS)])
        differences = gains[:, 0] - gains[:, 1]
        figures = [*gains.mean(axis=0), differences.mean(), stats.sem(differences)]
        rows.append([label, f"{n}×{p}", *map(number, figures)])
        print(rows[-1], file=sys.stderr)
    caption = (
        f"The held-out log-likelihood less that under independence, over {DRAWS} draws. The "
        "training rows keep the order that they have in the table."
    )
    names = ["Data", "n×p", "splcm fit", "Ledoit–Wolf", "Difference", "Its standard error"]
    return listing(caption, names, rows, text=2)


def _gains(table: Matrix, n: int, p: int, rng: np.random.Generator) -> list[float | None]:
    """Those of the command and of Ledoit–Wolf, on one draw of rows and columns."""
    is_training = rng.permutation(len(table)) < n
    table = table[:, np.sort(rng.permutation(table.shape[1])[:p])]
    table = (table - table[is_training].mean(axis=0)) / table[is_training].std(axis=0)
    with tempfile.TemporaryDirectory() as folder:
        np.save(file := Path(folder, "training.npy"), table[is_training])
        result = CliRunner().invoke(main, ["fit", str(file)], catch_exceptions=False)
    if result.exit_code:
        raise RuntimeError(result.stderr)
    ours = pd.read_csv(io.StringIO(result.stdout), index_col=0).to_numpy()
    theirs = LedoitWolf().fit(table[is_training]).covariance_
    return [held_out(sigma, table[~is_training]) for sigma in (ours, theirs)]


def speed() -> Table:
    noise = stream(SEED, "speed").standard_normal((200, 5000))
    people = np.arange(200) % 40
    cases = {
        "Normal": (noise, {}),
        "A series": (signal.lfilter([1], [1, -0.5], noise, axis=0), {}),
        "People": (noise + noise[people], {"person": people.tolist()}),
    }
    sample_of(noise[:, :5], Reviewer(str).review(noise[:, :5]))  # The imports are not timed.
    rows = []
    for kind, (X, labels) in cases.items():
        start = time.process_time()
        sample_of(X, Reviewer(str, labels=labels).review(X))
        rows.append([kind, number(time.process_time() - start, 1)])
    caption = "CPU seconds to check and prepare 200 rows of 5,000 columns."
    return listing(caption, ["Rows", "Seconds"], rows, text=1)


PARTS = {part.__name__: part for part in (rates, prediction, speed)}

if __name__ == "__main__":
    run_parts("awkward", PARTS)
