"""Every search that ends early chooses what the full search would."""

import numpy as np
import pytest
from problems import draw, soft

import splcm
from splcm import registry
from splcm.solvers.linalg import count_pairs
from splcm.study.running.simulation import paper_data_set
from splcm.tuning.criteria import BIC, Criterion, CrossValidation
from splcm.tuning.search import of_covariance, search
from splcm.tuning.splits import Split


def hub(centred, n, p):
    truth = paper_data_set("hub", n, p, 0).truth
    Y = draw(n, p, truth=truth).Y
    return splcm.Data.from_rows(Y - centred * Y.mean(axis=0), np.random.default_rng(0))


@pytest.mark.slow
@pytest.mark.parametrize(("n", "p", "centred"), [(100, 20, False), (25, 25, True)])
@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("spcov", {}),
        ("proxcov", {"density": 1}),
        ("proxcov", {"density": 0.5, "density_step": 0.05, "start": 0.1}),
        ("pendual", {}),
        ("splcm", {}),
        ("splcm", {"follow": ["flare", "glmnet"], "rho": {"points": 10, "down_to": 0.01}}),
        ("splcm", {"tune": "cv", "rho": [0.2, 0.05]}),
    ],
)
def test_an_early_stop_changes_no_choice(name, parameters, n, p, centred, monkeypatch):
    # A method that follows a package would otherwise search in full at these sizes.
    monkeypatch.setattr("splcm.methods.splcm.FULL_SEARCH_BELOW", 0)
    if name == "spcov":  # with few rows, its short grid or a collapse ends the search first
        n = 150 if n == p else n
    method = registry.methods()[name].function
    early = method(hub(centred, n, p), **parameters)
    for kind in Criterion, BIC, CrossValidation:
        monkeypatch.setattr(kind, "has_turned", lambda *_: False)
    monkeypatch.setattr(BIC, "is_clearly_worse", lambda *_: False)
    monkeypatch.setattr(CrossValidation, "score", Criterion.score)
    full = method(hub(centred, n, p), **parameters)
    assert len(early.search) < len(full.search), "the search did not stop early"
    assert early.tuning == full.tuning


@pytest.mark.parametrize(
    ("name", "n", "replicate", "rises"), [("soft", 100, 17, 2), ("pd_l1", 50, 0, 4)]
)
def test_thresholding_searches_past_a_rise_at_the_empty_end(name, n, replicate, rises):
    Y = paper_data_set("hub", n, 100, replicate).Y
    fit = registry.methods()[name].function(splcm.Data.from_rows(Y, np.random.default_rng(1)))
    losses = np.array([record["cv_loss"] for record in fit.search])
    rose = np.diff(losses[: losses.argmin()]) > 0
    assert np.convolve(rose, np.ones(rises), "valid").max() == rises
    assert count_pairs(fit.covariance) > 0 and fit.search[-1]["lam"] == 0


def test_one_infinite_loss_spares_the_other_splits():
    data, solved = draw(20, 3), []

    def solve(S, value):
        solved.append(value)
        return soft(S, value)

    def loss(sigma, S):
        return np.inf if count_pairs(sigma) else 1.0

    fit = search(
        CrossValidation(data, splits=[Split(data, data.S)] * 3, loss=loss, exhaustive=True),
        of_covariance(solve),
        [0, 9],
    )
    assert [record["cv_loss"] for record in fit.search] == [np.inf, 1]
    assert solved.count(0) == 1


@pytest.mark.parametrize(("margin", "winner"), [(np.inf, 99), (0.1, 99), (0.05, 0)])
def test_a_value_that_loses_its_first_split_badly_can_still_win(margin, winner):
    """ProxCov's folds differ this much on the paper's data with p > n."""
    losses = {0: [4700, 5000, 4800], 99: [5500, 4500, 3700]}

    def solve(S, value):
        return np.full((1, 1), value)

    def loss(sigma, split):
        return losses[sigma.item()][split]

    data = draw(20, 1)
    splits = [Split(data, place) for place in range(3)]
    by = CrossValidation(data, splits=splits, loss=loss, patience=3, hopeless=100, margin=margin)
    fit = search(by, of_covariance(solve), list(losses), "k")
    assert fit.tuning == {"k": winner}
