"""A Snakemake logger plug-in that shows a study as one progress bar, and then its verdict.

`splcm run` selects it with `--logger splcm`. Beside Snakemake's own events it gets three from the
workflow, each as a log record with the attribute `splcm`:

- "note": the record's message is for the user, and is shown at once.
- "planned": the record has a `folder`, the files `texts` of its table and verdict, and `is_run`.
- "started": jobs are about to run, and the record has their `fits` and `progress` files.

If no job starts, as in a dry run or after a refusal, Snakemake's log is the answer and is shown.
Snakemake imports every installed plug-in on every run, so this one imports nothing of splcm.
"""

import contextlib
import logging
import sys
import threading
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

_BAR = "{desc} {percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} fits, {elapsed} gone, {remaining} left"
_FITTED, _FAILED, _REUSED, _COMPILING = ".!=c"  # the marks that jobs add to the progress file
_LOG = "logs/snakemake.log"
_POLL = 0.1  # seconds
_LINES_OF_A_FAILURE = 12

interrupted = threading.Event()  # `splcm run` sets this at Ctrl-C, and prints its own message


class LogHandler(LogHandlerBase):
    writes_to_stream = True
    writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        self._log: list[str] = []
        self._errors: list[str] = []
        self._failed_logs: list[Path] = []
        self._has_shown_table = False
        self._plan: Any = None
        self._bar: threading.Thread | None = None
        self._ended = threading.Event()

    def emit(self, record: Any) -> None:
        event = getattr(record, "splcm", None) or getattr(record, "event", None)
        if event == "planned":
            self._plan = record
        elif event == "started" and self._plan:
            self._bar = threading.Thread(target=self._show_progress, args=(record,))
            self._bar.start()
        elif event == "note":
            print(record.getMessage(), file=sys.stderr)
        else:
            self._log.append(self.format(record))
        if record.levelno >= logging.ERROR:
            self._errors.append(self._log[-1])
        if event == LogEvent.JOB_ERROR:  # a name may be followed by a remark in brackets
            self._failed_logs += [Path(name.split(" (")[0]).absolute() for name in record.log]
        if event == LogEvent.JOB_INFO:
            self._has_shown_table |= any(name.endswith("headline.txt") for name in record.output)

    def close(self) -> None:
        if not self._ended.is_set():
            self._ended.set()
            if self._bar:
                self._bar.join()
                with contextlib.suppress(OSError):  # the disk may be full
                    (self._plan.folder / _LOG).write_text("\n".join(self._log), encoding="utf-8")
            if not interrupted.is_set() and (ending := self._ending().rstrip()):
                print(ending, file=sys.stderr)
        super().close()

    def _show_progress(self, start: Any) -> None:
        from tqdm import tqdm

        name, fits = self._plan.folder.name, start.fits
        if not fits:
            print(f"Running; the jobs' logs are in results/{name}/logs/.", file=sys.stderr)
            return
        with tqdm(desc=name, total=fits, bar_format=_BAR, smoothing=0, dynamic_ncols=True) as bar:
            is_last = False
            while not is_last:
                has_ended = self._ended.wait(_POLL)
                marks, before = "".join(map(_text_of, start.progress)), bar.desc
                # Stored fits take no time, so they would spoil the estimate of the time left.
                bar.n = marks.count(_FITTED) + (failed := marks.count(_FAILED))
                bar.total = max(fits - marks.count(_REUSED), bar.n)
                is_last = has_ended or bar.n == bar.total  # a job is about to print the table
                remark = f" ({failed} failed)" if failed and sys.stderr.isatty() else ""
                if marks.endswith(_COMPILING):
                    remark = " (compiling the solvers, once)"
                bar.desc = name + remark
                if sys.stderr.isatty() or bar.desc != before:  # a file gets few of the states
                    bar.refresh()

    def _ending(self) -> str:
        """The verdict if there is one, or else what went wrong."""
        if self._plan is None:
            return "\n".join(self._errors or self._log)
        table, verdict = map(_text_of, self._plan.texts)
        if table and verdict and not self._has_shown_table:
            verdict = f"{table}\n{verdict}"
        if not self._bar:
            is_up_to_date = self._plan.is_run and not self._errors
            return f"Nothing to be done.\n\n{verdict}" if is_up_to_date else "\n".join(self._log)
        failures = [path for path in self._failed_logs if path not in self._plan.texts]
        if not self._errors or (verdict and not failures):
            return verdict or "Done."
        tails = [_text_of(path).strip().splitlines()[-_LINES_OF_A_FAILURE:] for path in failures]
        causes = list(dict.fromkeys("\n".join(tail) for tail in tails if tail)) or self._errors
        log = self._plan.folder / _LOG
        return "\n".join([*causes[:3], f"The run failed. Snakemake's log is {log}."])


def _text_of(path: Path) -> str:
    return path.read_text("utf-8", "replace") if path.exists() else ""
