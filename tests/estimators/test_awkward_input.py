"""Labels, gaps, constants and rows that are not independent, in the classes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from problems import draw
from sklearn.datasets import load_digits
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from splcm import SoftThreshold, SparseLCM
from splcm.estimators.advice import Adviser, poor_fit
from splcm.methods.splcm import splcm
from splcm.registry import record

FIELDS = Path(__file__).parents[1] / "data" / "inputs" / "fields"
X = draw(60, 6).Y


@pytest.mark.parametrize("names", [list("abcdef"), [10, 20, 30, 40, 50, 60], [5, 4, 3, 2, 0, 1]])
def test_labelled_penalties_are_matched_or_refused(names):
    frame = pd.DataFrame(X, columns=names)
    factor = pd.DataFrame(1.0, names[1:] + names[:1], names[::-1])
    factor.loc[names[0], names[1]] = factor.loc[names[1], names[0]] = np.inf
    model = SparseLCM(0.1, penalty_factor=factor)
    assert model.fit(frame).covariance_[0, 1] == 0 != model.covariance_[4, 5]
    with pytest.raises(ValueError, match="has names, but the data has none"):
        make_pipeline(StandardScaler(), model).fit(frame)


def test_gaps_are_named_by_column():
    rows = X.copy()
    rows[:2, 3] = -999
    with pytest.raises(ValueError, match=r"column 3 is missing .* in 2 of 60 rows"):
        SparseLCM().fit(np.ma.masked_equal(rows, -999))
    with pytest.raises(ValueError, match=r"column 'd' is missing .* in 2 of 60 rows"):
        SparseLCM().fit(pd.DataFrame(rows, columns=list("abcdef")).replace(-999, np.nan))


@pytest.mark.parametrize("constant", [0, np.diff(0.1 * np.arange(61)), (X[:, 0] + 1) - 1 - X[:, 0]])
def test_constant_columns_are_let_through_on_request(constant):
    rows = np.insert(X, 2, constant, axis=1)
    with pytest.raises(ValueError, match=r"column 2 is constant.*allow_constant"):
        SparseLCM().fit(rows)
    model = SparseLCM(0.1, penalty_factor=np.ones((7, 7)), allow_constant=True).fit(rows)
    others = np.delete(np.delete(model.covariance_, 2, axis=0), 2, axis=1)
    assert others == pytest.approx(SparseLCM(0.1).fit(X).covariance_)
    assert model.covariance_ @ model.precision_ == pytest.approx(np.eye(7))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_discriminant_analysis_on_the_digits():
    pixels, digits = load_digits(n_class=4, return_X_y=True)
    estimator = SparseLCM(0.3, rho=0.2, allow_constant=True)
    lda = LinearDiscriminantAnalysis(solver="lsqr", covariance_estimator=estimator)
    assert lda.fit(pixels[::2], digits[::2]).score(pixels[1::2], digits[1::2]) > 0.9


def test_the_end_of_a_grid_is_reported():
    with pytest.warns(UserWarning, match="lam was chosen at the end of its grid"):
        assert SoftThreshold([0.9, 0.8, 0.3]).fit(X).at_edge_ == ("lam",)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("outlier_row.csv", "row 5 lies far outside"),
        ("bootstrap_rows.csv", "17 of 43 rows repeat"),
        ("bandpassed.csv", "autocorrelated"),
        ("copied_column_wide.csv", r"linear combination of column 'v\d+' alone"),
    ],
)
def test_faults_of_the_data_are_reported(name, message):
    with pytest.warns(UserWarning, match=message) as caught:
        SparseLCM(5, rho=0.3).fit(pd.read_csv(FIELDS / name))
    assert len(caught) == 1


@pytest.mark.parametrize("shape", [(12, 6), (30, 2), (100, 30), (500, 4)])
def test_honest_rows_give_no_warning(shape, recwarn):
    rng = np.random.default_rng(0)
    for _ in range(5):
        z = rng.normal(size=shape) + rng.normal(size=(shape[0], 1))
        heavy = z / np.sqrt(rng.chisquare(5, (shape[0], 1)))
        for rows in z, heavy, np.round(np.exp(z)), np.clip(np.round(z), -2, 2), np.sign(z):
            Adviser(record(splcm), {}, range(shape[0]), range(shape[1])).check_rows(rows)
    assert not recwarn.list


def test_a_full_fit_and_one_without_the_common_factor_are_poor():
    data = draw(100, 20, truth=0.4 + 0.6 * np.eye(20))
    assert "190 of the 190 pairs" in poor_fit(data.S, data)
    assert "strong common correlation" in poor_fit(np.diag(np.diag(data.S)), data)


@pytest.mark.parametrize("kind", ["timedelta64[ns]", "datetime64[s]"])
def test_a_missing_time_is_refused_as_nan_is(kind):
    times = (1000 * X).astype(int).astype(kind)
    times[3, 2] = "NaT"
    for rows in times, pd.DataFrame(times), pd.DataFrame(times).astype({0: int}).astype({0: float}):
        with pytest.raises(ValueError, match=r"column 2 is missing .* in 1 of 60 rows"):
            SparseLCM().fit(rows)
