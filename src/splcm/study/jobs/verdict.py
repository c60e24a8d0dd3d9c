"""Say how the study ended and where its outputs are, and fail if any fit did."""

import csv
import shlex
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from splcm.study import jobs
from splcm.study.fitting.early_stop import NOT_TRIED
from splcm.study.storing import columns, layout


@dataclass(frozen=True)
class Job:
    folder: str
    figures: str

    def run(self) -> None:
        statuses: Counter[str] = Counter()
        warned: Counter[str] = Counter()
        kinds: Counter[tuple[str, str, str]] = Counter()
        examples: dict[tuple[str, str, str], dict[str, str]] = {}
        with Path(self.folder, "replicates.csv").open(encoding="utf-8", newline="") as file:
            for row in csv.DictReader(file):
                statuses[row["status"]] += 1
                if row["warnings"]:
                    warned[row["method"]] += 1
                if row["status"] not in columns.SCORED:
                    kind = (row["method"], row["status"], row["message"].partition(":")[0])
                    kinds[kind] += 1
                    examples.setdefault(kind, row)
        print(Path(self.folder, layout.HEADLINE).read_text(encoding="utf-8"))
        counts = ", ".join(f"{count:,} {status}" for status, count in statuses.most_common())
        print(f"{statuses.total():,} fits: {counts}.")
        if warned:
            listed = ", ".join(f"{method} {count:,}" for method, count in warned.items())
            print(f"Fits with warnings, which the report lists: {listed}.")
        print(f"Tables and report.html are in {self.folder}/, and figures in {self.figures}/.")
        print(f"Open {self.folder}/report.html")
        if self.folder == "results/paper":
            print("The paper's two analyses of real data are the target `applications`.")
        for kind, row in examples.items():
            print(f"\n{row['method']}, {kinds[kind]:,} × {row['status']}: {row['message']}")
            if not row["message"].startswith(NOT_TRIED):
                print(f"  {self._replay_command(row)}")
        sys.exit(1 if examples else 0)

    def _replay_command(self, row: dict[str, str]) -> str:
        python = Path(sys.executable)
        if python.is_relative_to(Path.cwd()) and python.parent != Path.cwd():
            python = python.relative_to(Path.cwd())
        keys = ("method", "model", "n", "p", "replicate")
        fit = [row.get(f"{key}_id", row[key]) for key in keys]
        return shlex.join([str(python), "-m", "splcm", "replay", self.folder, *fit])


if __name__ == "__main__":
    jobs.main(Job)
