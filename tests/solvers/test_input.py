import os
import subprocess
import sys

import numpy as np
import pytest

import splcm

I = np.eye(2)  # noqa: E741
SOLVERS = [
    lambda S: splcm.sparse_lcm(S, I, 0.1),
    lambda S: splcm.clime(S, 0.1),
    lambda S: splcm.pd_soft_threshold(S, 0.1),
    lambda S: splcm.covariance_lasso(S, 0.1),
]
BAD_MATRICES = [
    ([[1, 0.5], [0.2, 1]], "is not symmetric"),
    ([[1, 2], [2, 1]], "is not positive .*smallest eigenvalue is -1"),
    ([[1, np.nan], [np.nan, 1]], "must be finite"),
    ([[1, 0], [0, 0]], "needs a positive diagonal"),
    (np.ones((2, 3)), "must be a square matrix"),
    ([["a", "b"], ["c", "d"]], "must be a matrix of numbers"),
]


@pytest.mark.parametrize(("matrix", "message"), BAD_MATRICES)
def test_a_bad_matrix_is_named(matrix, message):
    for solve in SOLVERS:
        with pytest.raises(ValueError, match=f"^S {message}"):
            solve(matrix)
    with pytest.raises(ValueError, match=f"^omega {message}"):
        splcm.sparse_lcm(I, matrix, 0.1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((I, -1), "lam must not be negative"),
        ((I, [1, 2, 3]), "lam must be a number or a 2×2 matrix"),
        ((I, [[0, 1], [2, 0]]), "lam is not symmetric"),
        ((np.eye(3), 0.1), "omega must be 2×2"),
        ((I, 0.1, 2.0), "must be below the smallest variance"),
        ((I, 0.1, -1), "eps must be a finite non-negative"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        splcm.sparse_lcm(I, *arguments)


def test_any_array_layout_is_accepted_and_left_unchanged():
    S = np.asfortranarray([[2, 1], [1, 3]])
    S.flags.writeable = False
    for solve in SOLVERS:
        assert np.array_equal(solve(S), solve([[2.0, 1.0], [1.0, 3.0]]))


@pytest.mark.slow
def test_a_kernel_is_compiled_once_and_again_when_a_callee_in_another_file_changes(tmp_path):
    header = "from splcm.solvers.kernels import inner, kernel\n"
    (tmp_path / "caller.py").write_text(
        f"{header}from callee import f\n@kernel('i8()')\ndef g():\n    return f()\n"
    )
    outputs = []
    for value in (1, 1, 22):
        (tmp_path / "callee.py").write_text(f"{header}@inner\ndef f():\n    return {value}\n")
        run = subprocess.run(
            [sys.executable, "-c", "import caller; print(caller.g())"],
            cwd=tmp_path,
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
            capture_output=True,
            text=True,
        )
        outputs.append((run.stdout.strip(), "compiling" in run.stderr))
    assert outputs == [("1", True), ("1", False), ("22", True)]
