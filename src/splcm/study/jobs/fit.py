"""Fit one method to a span of every model's data sets at one setting."""

import json
import queue
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from splcm import atomic
from splcm.study import jobs
from splcm.study.drawing.datasets import read_data_set
from splcm.study.drawing.seeds import method_stream
from splcm.study.fingerprint import digest
from splcm.study.fitting.worker import Worker
from splcm.study.jobs.span import SpanJob
from splcm.study.scoring.outcomes import evaluate
from splcm.study.storing import layout
from splcm.study.storing.blocks import Block


@dataclass(frozen=True)
class Job(SpanJob):
    models: list[str]
    oracle: bool
    timeout: float | None
    roc_replicates: int

    def run(self, threads: int) -> None:
        from joblib import Parallel, delayed  # here, since each worker imports this module anew

        code, arguments = self.load()
        modules = [module for module in code.sources if module.startswith("splcm.")]
        workers = [Worker(self.origin, self.use, arguments, modules) for _ in range(threads)]
        idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
        for worker in workers:
            idle.put(worker)
        fits = [(model, r) for model in self.models for r in range(self.first, self.stop)]
        files = {
            fit: layout.estimates_file(self.name, fit[0], self.setting, fit[1]) for fit in fits
        }
        blocks = {file: Block(Path(self.folder, file)) for file in files.values()}

        def row(model: str, replicate: int) -> dict[str, Any]:
            worker = idle.get()
            try:
                return self._row(model, replicate, blocks[files[model, replicate]], worker)
            finally:
                idle.put(worker)

        try:
            # These threads mostly wait, each for its worker process.
            rows = Parallel(threads, backend="threading")(delayed(row)(*fit) for fit in fits)
        finally:
            for worker in workers:
                worker.close()
        path = Path(self.folder, layout.rows_file(self.name, self.setting, self.first))
        atomic.write_text(path, json.dumps(rows))

    def _row(self, model: str, replicate: int, block: Block, worker: Worker) -> dict[str, Any]:
        path = Path(self.folder, layout.data_file(model, self.setting, replicate))
        data = read_data_set(path, replicate)
        roc = replicate < self.roc_replicates
        # The data count by content, so an edit to a model that changes no number refits nothing.
        key = digest(self.fingerprint, self.seed, data.Y, data.truth, data.draw, roc)
        row = block.find(replicate, key)
        if row is None:
            rng = method_stream(self.seed, self.name, model, self.n, self.p, replicate)
            outcome = evaluate(worker, data, rng, oracle=self.oracle, roc=roc, timeout=self.timeout)
            block.replace(replicate, key, outcome)
            row = outcome.row
            print(f"{model} replicate {replicate}: {row['status']}", file=sys.stderr)
        return {"model": model, "replicate": replicate, "method": self.name, **row}


if __name__ == "__main__":
    jobs.main(Job)
