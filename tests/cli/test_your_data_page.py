"""The examples of docs/your-data.md run, in order, and print what the page shows."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from splcm.cli import main

PAGE = Path(__file__).parents[2] / "docs" / "your-data.md"
DIGITS = re.compile(r"\d[\d.e-]*")


@pytest.mark.slow
def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, code in re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL):
        if kind == "python":
            exec(code, names)
        elif kind == "sh":
            for line in code.splitlines():
                result = CliRunner().invoke(main, shlex.split(line.removeprefix("splcm")))
                assert result.exit_code == 0, result.stderr
        elif kind == "text":
            # The digits depend on the tuning grids, which the page does not promise.
            summary = result.stderr[result.stderr.index("Used:") :]  # A first fit compiles.
            assert DIGITS.sub("", summary) == DIGITS.sub("", code)

    np.testing.assert_allclose(pd.read_csv("covariance.csv", index_col=0), names["covariance"])
    for picture in "heatmap.png", "bic.png":
        assert Path(picture).read_bytes().startswith(b"\x89PNG")
