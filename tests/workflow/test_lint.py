"""What Snakemake's linter says of the workflow."""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_linter_asks_only_for_conda_environments(tmp_path):
    # Jobs run in Snakemake's own environment by design, and the linter cannot be told so.
    command = [sys.executable, "-m", "snakemake", "--lint", "--snakefile", ROOT / "Snakefile"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    lints = set(re.findall(r"^ +\* (.*?)\.?:$", run.stdout + run.stderr, re.MULTILINE))
    assert lints == {"Specify a conda environment or container for each rule"}
