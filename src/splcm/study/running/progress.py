"""Jobs on any machine show their progress by adding one byte for each fit to a file."""

from pathlib import Path

from splcm import atomic
from splcm.study.reusing import store

FITTED, FAILED, REUSED, COMPILING = b".", b"!", b"=", b"c"


def mark(results: Path, event: bytes) -> None:
    atomic.append(results / store.PROGRESS, event)
