"""The names of the files in a study's folder, and the replicates that each one holds."""

from splcm.study.design import Setting

# A job covers a span of replicates, which keeps Snakemake's graph small. Beneath the jobs,
# finished fits are stored in blocks, so a job that runs again repeats none of them.
SPAN = 250
BLOCK = 10

DATA = "data/{model}/n{n}_p{p}/{first}.npz"
ROWS = "rows/{method}/n{n}_p{p}/{first}.json"
ESTIMATES = "estimates/{method}/{model}/n{n}_p{p}/{first}.npz"


def span_starts(replicates: int) -> range:
    return range(0, replicates, SPAN)


def data_file(model: str, setting: Setting, replicate: int) -> str:
    return DATA.format(model=model, first=replicate - replicate % SPAN, **vars(setting))


def rows_file(method: str, setting: Setting, first: int) -> str:
    return ROWS.format(method=method, first=first, **vars(setting))


def estimates_file(method: str, model: str, setting: Setting, replicate: int) -> str:
    first = replicate - replicate % BLOCK
    return ESTIMATES.format(method=method, model=model, first=first, **vars(setting))
