"""Snakemake behind one progress bar: `python -m splcm.cli._terminal SNAKEMAKE OPTIONS`.

Snakemake runs in this very process, so a signal or a kill reaches it directly. Its log goes to a
file. If no job starts, as in a dry run or after a refusal, the log is the answer and is shown.
"""

import os
import re
import signal
import sys
import tempfile
import threading
from pathlib import Path
from typing import IO, TextIO

from snakemake.cli import main as snakemake
from tqdm import tqdm

from splcm.atomic import write_text
from splcm.study.jobs.progress import FITTED, RUN
from splcm.study.storing import layout

_BAR = "{desc} {percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} fits, {elapsed} gone, {remaining} left"
_POLL = 0.3  # seconds
_LINES_OF_A_FAILURE = 12


def main(arguments: list[str]) -> int:
    interrupted, finished = threading.Event(), threading.Event()

    def on_interrupt(*_: object) -> None:
        interrupted.set()
        raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, on_interrupt)
    terminal = os.fdopen(os.dup(2), "w", buffering=1, encoding="utf-8")
    with tempfile.NamedTemporaryFile("ab", prefix="splcm-log-") as file:
        os.dup2(file.fileno(), 2)
        bar = threading.Thread(target=_show_progress, args=(terminal, file, finished))
        bar.start()
        try:
            status = _run(arguments)
        finally:
            finished.set()
            bar.join()
            sys.stderr.flush()
            os.dup2(terminal.fileno(), 2)
        log = _text_of(file.name)
    if interrupted.is_set():
        print("Interrupted. Finished fits are kept: run the same command to resume.", file=terminal)
        return 130
    print(_ending(log, status).rstrip(), file=terminal)
    return status


def _run(arguments: list[str]) -> int:
    try:
        snakemake(arguments)
    except KeyboardInterrupt:
        return 130
    except SystemExit as stop:
        if not isinstance(stop.code, str):
            return stop.code or 0
        print(stop.code, file=sys.stderr)
        return 1
    return 0


def _show_progress(terminal: TextIO, log: IO[bytes], finished: threading.Event) -> None:
    while RUN.fits is None:
        if finished.wait(_POLL):
            return
    assert RUN.results is not None
    for note in re.findall(r"^Note: .*", _text_of(log.name), re.MULTILINE):
        print(note, file=terminal)
    if not RUN.fits:
        print(f"Running; the jobs' logs are under {RUN.results.parent}/.", file=terminal)
        return
    options = {"file": terminal, "bar_format": _BAR, "smoothing": 0, "dynamic_ncols": True}
    with tqdm(desc=RUN.results.name, total=RUN.fits, **options) as bar:
        is_last = False
        while not is_last:
            is_last = finished.wait(_POLL)
            marks = _text_of(RUN.results / layout.PROGRESS)
            fitted = marks.count(FITTED.decode())
            # Stored fits take no time, so they would spoil the estimate of the time left.
            bar.total = max(RUN.fits - (len(marks) - fitted), fitted)
            bar.n = fitted
            if terminal.isatty():  # a file gets only the first and the last state
                bar.refresh()


def _ending(log: str, status: int) -> str:
    """The verdict if there is one, or else what went wrong."""
    if RUN.results is None:
        return log
    verdict = _text_of(RUN.results / layout.VERDICT)
    if RUN.fits is None:
        is_up_to_date = status == 0 and "Nothing to be done" in log
        return f"Nothing to be done.\n\n{verdict}" if is_up_to_date else log
    saved = RUN.results / "logs" / "snakemake.log"
    write_text(saved, log)
    failed = dict.fromkeys(re.findall(r"^ *log: (\S+\.log)\b.*\(check log", log, re.MULTILINE))
    failures = [path for path in failed if not path.endswith(layout.VERDICT)]
    if status == 0 or (verdict and not failures):
        reports = re.findall(r"Writing (results/\S+report\.html)", log)
        return verdict or (f"Open {reports[0]}" if reports else "Done.")
    tails = [_text_of(path).strip().splitlines()[-_LINES_OF_A_FAILURE:] for path in failures]
    causes = dict.fromkeys("\n".join(tail) for tail in tails if tail)
    shown = list(causes)[:3] or log.splitlines()[-2 * _LINES_OF_A_FAILURE :]
    return "\n".join([*shown, f"The run failed. Snakemake's log is {saved}."])


def _text_of(path: str | Path) -> str:
    return Path(path).read_text("utf-8", "replace") if Path(path).exists() else ""


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
