"""A method that is a command line. tests/workflow/test_staleness.py runs some in a study."""

import shlex
import sys

import numpy as np
import pytest
from problems import draw

from splcm.matrices import InvalidMatrix, returned_matrix
from splcm.registry.program_method import ProgramError, command


def python(code, *words):
    return shlex.join([sys.executable, "-S", "-c", f"import sys; {code}", *words])


def test_rows_arrive_exactly_and_a_result_may_be_a_precision_matrix():
    data = draw(3, 3)
    symmetrise = (
        "r = [[float(x) for x in line.split(',')] for line in open(sys.argv[1])]; "
        "print(*(' '.join(repr(a + b) for a, b in zip(*z)) for z in zip(r, zip(*r))), "
        "sep='\\n', file=open(sys.argv[2], 'w'))"
    )
    fit = command(data, python(symmetrise, "{rows}", "{precision}"))
    assert np.array_equal(fit.precision, data.Y + data.Y.T)
    assert fit.covariance @ fit.precision == pytest.approx(np.eye(3))


def test_a_parameter_stays_one_word_of_text():
    text = "a b; $(exit 1) 'c"
    with pytest.raises(ProgramError) as caught:
        command(draw(5, 2), python("sys.exit(sys.argv[1])", "{note}", "{estimate}"), note=text)
    assert str(caught.value).endswith(f"ended with code 1: {text}")


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("pass", "wrote neither"),
        ("1 / 0", "ZeroDivisionError"),
        ("print('a,b\\n1,0\\n0,1', file=open(sys.argv[1], 'w'))", "CSV without headers"),
    ],
)
def test_a_failure_names_its_cause(code, message):
    with pytest.raises(ProgramError, match=message):
        command(draw(5, 2), python(code, "{estimate}"))


def test_a_conda_environment_is_spared_the_users_python_path(monkeypatch):
    monkeypatch.setenv("SPLCM_IN_CONDA", "1")
    monkeypatch.setenv("PYTHONPATH", "observer:elsewhere")
    with pytest.raises(ProgramError, match=r"code 1: observer$"):
        command(draw(5, 2), python("import os; sys.exit(os.environ['PYTHONPATH'])", "{estimate}"))


def test_a_programs_warning_is_passed_on():
    code = (
        "print('Warning: slow', file=sys.stderr); print('1,0\\n0,1', file=open(sys.argv[1], 'w'))"
    )
    with pytest.warns(UserWarning, match="Warning: slow"):
        command(draw(5, 2), python(code, "{estimate}"))


def test_asymmetry_is_averaged_at_a_solvers_tolerance_and_else_reported_with_its_size():
    assert returned_matrix([[4, 1.0002], [1, 4]], 2)[1, 0] == pytest.approx(1.0001)
    with pytest.raises(InvalidMatrix, match=r"differ by 0\.2, which is 0\.05 of their scale"):
        returned_matrix([[4, 1.2], [1, 4]], 2)
