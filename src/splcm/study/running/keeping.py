"""Keeping a file of the user's that lies where a job is about to write."""

import shutil
from collections.abc import Collection, Iterator
from pathlib import Path

from splcm.study.reusing import store
from splcm.study.reusing.ledger import Ledger
from splcm.study.running.schedule import Schedule


def keep_users_files(schedule: Schedule, replaced: Collection[str]) -> Iterator[str]:
    """Copy each table or figure of these tasks into `kept/`, unless it is as we wrote it.

    Snakemake deletes a job's outputs before it starts the job. Yields a note if a file is copied.
    """
    ledger, copied = Ledger(schedule.results), []
    for name in (name for name in schedule.tasks if name in replaced):
        wrote = ledger.receipt(Path(name)).wrote
        for path in filter(_is_for_readers, schedule.tasks[name].outputs):
            if not (str(path) in wrote and ledger.is_as(str(path), wrote[str(path)])):
                mark = ledger.signature(f"file:{path}")[:8]
                copy = path.parent / store.KEPT / f"{path.stem}-{mark}{path.suffix}"
                if not copy.exists():
                    copy.parent.mkdir(exist_ok=True)
                    shutil.copy2(path, copy)
                    copied.append((path, copy))
    if copied:
        (path, copy), more = copied[0], f" So are {len(copied) - 1} more." * (len(copied) > 1)
        yield f"Note: {path} is not as splcm last wrote it, so it is kept as {copy}.{more}"


def _is_for_readers(path: Path) -> bool:
    """Whether a file exists directly in the folder of a study's results or figures."""
    return len(path.parts) == 3 and path.name != store.COMPLETE and path.is_file()
