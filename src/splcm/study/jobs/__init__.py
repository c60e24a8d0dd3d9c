"""The workflow's jobs. Each is a module that runs with its `Job`, as JSON, for an argument."""

import json
import sys
from collections.abc import Callable
from dataclasses import asdict
from typing import Any


def to_argument(job: Any) -> str:
    """Canonical JSON, which Snakemake compares with the last run's to decide what is stale."""
    return json.dumps(asdict(job), sort_keys=True, separators=(",", ":"))


def main(job: Callable[..., Any]) -> None:
    """Run the job. A second argument is its number of threads, on which no result depends."""
    try:
        job(**json.loads(sys.argv[1])).run(*map(int, sys.argv[2:]))
    except (OSError, ValueError) as error:
        sys.exit(f"Error: {error}")
