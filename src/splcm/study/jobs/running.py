"""What every job does around its own work."""

import json
import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

from splcm.study.dependencies.ledger import Ledger
from splcm.study.dependencies.trace import Trace
from splcm.study.jobs import lifetime


@dataclass(frozen=True)
class Watch:
    """Asks a job to leave a receipt for `output` in the ledger of the folder `results`.

    `uses` gives the plug-in functions that the job's own process calls, by their origins. A job
    without it does its work in other processes, and returns the names of their lists.
    """

    results: str
    output: str
    token: str
    uses: dict[str, list[str]] | None = None
    requires: dict[str, str] = field(default_factory=dict)  # outputs that must hold, by their jobs


def to_argument(job: Any) -> str:
    """Canonical JSON, which Snakemake compares with the last run's to decide what is stale."""
    keys = job if isinstance(job, dict) else asdict(job)
    return json.dumps(keys, sort_keys=True, separators=(",", ":"))


def watched(ledger: Ledger, job: str, results: str, output: str, **details: Any) -> list[str]:
    """The arguments of a job that must also run again when something that it used has changed."""
    return [job, to_argument(Watch(results, output, ledger.token(output, job), **details))]


def main(make_job: Callable[..., Any]) -> None:
    """Run the job in the arguments. A `Watch` may follow, and then the number of threads."""
    lifetime.end_with_the_run()
    job, *others = sys.argv[1:]
    threads = [int(word) for word in others if word.isdigit()]
    watches = [Watch(**json.loads(word)) for word in others if not word.isdigit()]
    try:
        if watches:
            _run_watched(lambda: make_job(**json.loads(job)).run(*threads), job, watches[0])
        else:
            make_job(**json.loads(job)).run(*threads)
    except (OSError, ValueError) as error:
        sys.exit(f"Error: {error}")


def _run_watched(run: Callable[[], Any], job: str, watch: Watch) -> None:
    ledger = Ledger(watch.results)
    ledger.require_current(watch.requires.items())
    if watch.uses is None:
        lists = run()
    else:
        trace = Trace(watch.uses, ignored=[watch.results])
        trace.follow_this_process()
        run()
        lists = [ledger.store(trace.dependencies())]
    ledger.write_receipt(watch.output, job, watch.token, lists)
