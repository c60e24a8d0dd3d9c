"""The names of the files in a study's folder, and the replicates that each one holds.

`model` and `method` stand for an entry's `id`.
"""

from splcm.study.design import Setting

# A job covers a span of replicates, which keeps Snakemake's graph small. Beneath the jobs,
# finished fits are stored in blocks, so a job that runs again repeats none of them.
SPAN = 250
BLOCK = 10

DATA = "data/{model}/n{n}_p{p}/{first}.npz"
ROWS = "rows/{method}/n{n}_p{p}/{first}.json"
ESTIMATES = "estimates/{method}/{model}/n{n}_p{p}/{first}.npz"
SCORES = "scores/n{n}_p{p}/{first}.json"

PLANNED_STUDY = "logs/study.json"
PROGRESS = "logs/progress"
HEADLINE = "headline.txt"
VERDICT = "logs/verdict.log"

# A study's own tables cannot have the names of its other CSV files.
TAKEN_NAMES = (
    "replicates",
    "roc",
    "summary",
    "paired",
    "agreement",
    "claims",
    "rates",
    "table1",
    "table2",
    "further_metrics",
)


def spans(replicates: int) -> list[range]:
    return [range(first, min(first + SPAN, replicates)) for first in range(0, replicates, SPAN)]


def data_file(model: str, setting: Setting, replicate: int) -> str:
    return DATA.format(model=model, n=setting.n, p=setting.p, first=replicate - replicate % SPAN)


def rows_file(method: str, setting: Setting, first: int) -> str:
    return ROWS.format(method=method, n=setting.n, p=setting.p, first=first)


def estimates_file(method: str, model: str, setting: Setting, replicate: int) -> str:
    first = replicate - replicate % BLOCK
    return ESTIMATES.format(method=method, model=model, n=setting.n, p=setting.p, first=first)


def scores_file(setting: Setting, first: int) -> str:
    return SCORES.format(n=setting.n, p=setting.p, first=first)


def conda_file(method: str) -> str:
    """The file that says where Snakemake built the method's environment."""
    return f"rows/{method}/conda.txt"
