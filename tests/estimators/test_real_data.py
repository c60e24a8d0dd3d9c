import numpy as np
import pytest
from problems import draw
from scipy.signal import lfilter
from scipy.stats import multivariate_normal
from sklearn import config_context
from sklearn.model_selection import GroupKFold, KFold, TimeSeriesSplit, cross_val_score

from splcm import SparseLCM, SparseLCMCV
from splcm.models.factor import factor

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
TRUTH = factor(12, np.random.default_rng(0), factors=2, share=0.7)
X = draw(200, 12, truth=TRUTH).Y * np.arange(1, 13) + 5


def test_the_loadings_and_the_sparse_part_add_up_in_the_units_of_x():
    model = SparseLCMCV(allow_constant=True).fit(np.insert(X, 3, 7.0, axis=1))
    L = model.loadings_
    assert L.shape == (13, model.tuning_["factors"]) and L.any() and not L[3].any()
    assert L @ L.T + model.sparse_part_ == pytest.approx(model.covariance_)
    assert np.delete(np.diag(model.covariance_), 3) == pytest.approx(X.var(axis=0))


def test_grouped_folds_are_not_fooled_by_copies_of_rows():
    rows, groups = np.repeat(draw(20, 15, truth=np.eye(15)).Y, 4, axis=0), np.arange(80) // 4
    with pytest.warns(UserWarning, match="repeat an earlier one"):
        fooled = SparseLCMCV().fit(rows)
    honest = SparseLCMCV(cv=GroupKFold()).fit(rows, groups=groups)
    assert honest.error_norm(np.eye(15)) < fooled.error_norm(np.eye(15)) / 3
    assert np.array_equal(SparseLCMCV().fit(rows, groups=groups).covariance_, honest.covariance_)


def test_a_splitter_and_its_splits_are_the_same():
    splitter = TimeSeriesSplit(3)
    one, other = (SparseLCMCV(cv=cv).fit(X) for cv in (splitter, splitter.split(X)))
    assert np.array_equal(one.covariance_, other.covariance_)


def test_missing_values_are_used_on_request_and_beat_their_means():
    gaps = np.random.default_rng(0).random(X.shape) < 0.15
    gappy = np.where(gaps, np.nan, X)
    with pytest.raises(ValueError, match=r"SparseLCMCV\(allow_missing=True\)"):
        SparseLCMCV().fit(gappy)
    model = SparseLCMCV(allow_missing=True).fit(np.ma.array(X, mask=gaps))
    imputed = SparseLCMCV().fit(np.where(gaps, np.nanmean(gappy, axis=0), X))
    complete = SparseLCMCV().fit(X).covariance_
    assert model.error_norm(complete) < imputed.error_norm(complete) / 4

    seen = ~gaps[0]
    marginal = multivariate_normal(model.location_[seen], model.covariance_[seen][:, seen])
    assert gaps[0].any() and model.score(gappy[:1]) == pytest.approx(marginal.logpdf(X[0, seen]))
    gappy[1:, 4] = np.nan
    with pytest.raises(ValueError, match="column 4 is missing"):
        model.fit(gappy)


@pytest.mark.parametrize("make", [SparseLCM, SparseLCMCV])
def test_a_dominating_row_is_weighted_down_as_its_warning_suggests(make):
    rows = draw(100, 12).Y + 3
    rows[7] *= 1000
    model = make(robust=True).fit(rows)
    assert np.flatnonzero(model.row_weights_ < 0.5).tolist() == [7] and model.df_ > 10
    assert model.location_ == pytest.approx(np.full(12, 3), abs=0.3)
    with pytest.warns(UserWarning, match="row 7 .* robust=True"):
        model.set_params(robust=False).fit(rows)
    assert not hasattr(model, "row_weights_")


def test_the_remedies_for_autocorrelated_rows_work():
    rows = lfilter([1], [1, -0.9], draw(400, 15).Y, axis=0)
    with pytest.warns(UserWarning, match=r"give effective_n=\d+"):
        fooled = SparseLCM().fit(rows)
    honest = SparseLCM(effective_n=45).fit(rows)
    assert np.count_nonzero(honest.covariance_) < np.count_nonzero(fooled.covariance_) / 2
    from_matrix = SparseLCM().fit_covariance(np.cov(rows.T, bias=True), 45)
    assert honest.covariance_ == pytest.approx(from_matrix.covariance_)
    with pytest.raises(ValueError, match="from 2 to the 400 rows"):
        SparseLCM(effective_n=401).fit(rows)
    with pytest.warns(UserWarning, match="give cv=KFold"):
        SparseLCMCV(0).fit(rows)
    SparseLCMCV(0, cv=KFold()).fit(rows)


def test_bic_on_dense_data_warns_and_a_fixed_penalty_does_not():
    with pytest.warns(UserWarning, match="probably not sparse; StackedCovariance") as seen:
        SparseLCM().fit(X)
    assert seen[0].filename == __file__
    SparseLCM(0, rho=0.1).fit(X)
    SparseLCM().fit(draw(200, 12).Y)


def test_new_rows_are_judged_on_their_observed_cells_or_refused():
    mask = np.zeros((2, 12), bool)
    mask[0, [1, 5]] = True
    masked = np.ma.array(np.where(mask, 1e6, X[:2]), mask=mask)
    model = SparseLCMCV(2, lam=0.2, allow_missing=True).fit(X)
    for gappy in masked, masked.filled(np.nan):
        for row, seen, distance in zip(X[:2], ~mask, model.mahalanobis(gappy), strict=True):
            y = (row - model.location_)[seen]
            assert distance == pytest.approx(
                y @ np.linalg.solve(model.covariance_[seen][:, seen], y)
            )
    strict = SparseLCM(0.1, rho=0.1).fit(X)
    for judge in strict.score, strict.mahalanobis:
        with pytest.raises(ValueError, match="column 1 is missing"):
            judge(masked)


def test_routed_groups_reach_the_inner_splitter_unasked():
    groups, model = np.arange(200) // 10, SparseLCMCV(1, lam=0.2, cv=GroupKFold(2))
    with config_context(enable_metadata_routing=True):
        scores = cross_val_score(model, X, cv=GroupKFold(2), params={"groups": groups})
        cross_val_score(SparseLCMCV(1, lam=0.2), X, cv=GroupKFold(2), params={"groups": groups})
    train, test = next(GroupKFold(2).split(X, groups=groups))
    assert scores[0] == pytest.approx(model.fit(X[train], groups=groups[train]).score(X[test]))
