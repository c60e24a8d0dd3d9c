"""A method's traits come from its declaration, and not from its parameters' names."""

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.linalg import block_diag

import splcm
from splcm.cli import main
from splcm.registry import methods, record

BLOCKS = block_diag(*[[[1.0, 0.5], [0.5, 1.0]]] * 2)
BAND = np.eye(4) + 0.3 * (np.eye(4, k=1) + np.eye(4, k=-1))


@pytest.mark.parametrize(
    ("declared", "returned", "zeros"),
    [
        (None, {"covariance": BLOCKS, "precision": np.linalg.inv(BLOCKS)}, "covariance"),
        (None, {"covariance": BAND, "precision": np.linalg.inv(BAND)}, "covariance"),
        (None, {"covariance": np.linalg.inv(BAND), "precision": BAND}, "precision"),
        (None, {"precision": BLOCKS}, "precision"),
        ("precision", {"covariance": np.eye(4), "precision": np.eye(4)}, "precision"),
        ("covariance", {"precision": BLOCKS}, "covariance"),
    ],
)
def test_where_the_zeros_are(declared, returned, zeros):
    method = record(splcm.method(zeros=declared)(lambda data: None))
    assert method.zeros_of(splcm.Fit(**returned)) == zeros


def test_an_unknown_trait_is_refused():
    with pytest.raises(ValueError, match="zeros must be one of covariance, precision"):
        splcm.method(zeros="inverse")


def test_the_zeros_of_clime_are_scored():
    assert (methods()["clime"].sparse, methods()["clime"].zeros) == (True, "precision")


def fit(tmp_path, rows, *options):
    np.savetxt(tmp_path / "rows.csv", rows, delimiter=",", header="a,b,c,d", comments="")
    result = CliRunner().invoke(main, ["fit", str(tmp_path / "rows.csv"), *options])
    assert result.exit_code == 0, result.stderr
    return result.stderr


def test_a_parameter_called_weights_may_be_a_number(tmp_path):
    (tmp_path / "blend.py").write_text(
        "import splcm\n@splcm.method\ndef blend(data, weights=0.5):\n"
        "    return splcm.Fit(data.S, {'got': weights})\n"
    )
    rows = np.random.default_rng(0).normal(size=(30, 4))
    options = f"--plugin {tmp_path}/blend.py --method blend --set weights=0.3"
    assert "got = 0.3" in fit(tmp_path, rows, *options.split())


@pytest.mark.parametrize("name", ["poet", "proxcov", "clime"])
def test_the_advice_on_autocorrelated_rows_can_be_taken(tmp_path, name):
    rows = np.random.default_rng(0).normal(size=(80, 4)).cumsum(axis=0)
    options = "--as-is", "--method", name
    advice = fit(tmp_path, rows, *options).partition("independent rows, so give ")[2]
    assert advice and "autocorrelated" not in fit(
        tmp_path, rows, *options, *advice.split("\n")[0].split()
    )
