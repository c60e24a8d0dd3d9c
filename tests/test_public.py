"""What users' programs rely on. Add to these lists freely, but never change or remove an entry."""

import inspect
import re
from pathlib import Path

import splcm
from splcm import registry

API_PAGE = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
SHARED = "standardize assume_centered n_jobs"
SIGNATURES = {
    "CLIME": f"rho {SHARED}",
    "PenDual": f"lam rho penalty_factor {SHARED}",
    "ProxCov": f"k penalty_factor {SHARED} random_state",
    "SoftThreshold": f"lam tau penalty_factor {SHARED} random_state",
    "SparseLCM": "lam rho eps penalty penalty_factor weights shrinkage refit "
    f"{SHARED} random_state",
    "SpCov": f"lam ridge penalty_factor {SHARED}",
    "clime": "S rho",
    "covariance_lasso": "S lam",
    "pd_soft_threshold": "S lam tau",
    "sparse_lcm": "S omega lam eps",
    "Data": "S n rng rows n_jobs",
    "Fit": "covariance tuning path search at_edge precision",
    "method": "function label citation oracle sparse",
    "model": "function label",
    "tune_bic": "data solve grid name",
    "tune_cv": "data solve grid name loss folds patience",
    "load_study": "folder",
}
METHODS = {
    "adaptive_threshold": "delta rule",
    "clime": "rho",
    "hard_threshold": "lam",
    "ledoit_wolf": "",
    "mle_oracle": "",
    "nonlinear_shrinkage": "",
    "pd_l1": "lam eps",
    "pendual": "lam rho penalty_factor",
    "proxcov": "k density start loss ridge refit penalty_factor",
    "sample": "",
    "scad_threshold": "lam",
    "soft": "lam tau penalty_factor",
    "spcov": "lam ridge penalty_factor",
    "splcm": "lam rho eps penalty penalty_factor weights shrinkage",
    "splcm_oracle": "eps penalty",
    "splcm_refit": "lam rho eps penalty penalty_factor weights shrinkage sweeps",
}


def parameters(function):
    return list(inspect.signature(function).parameters)


def test_the_public_names_and_their_parameters():
    assert {
        name: " ".join(parameters(getattr(splcm, name))) for name in splcm.__all__
    } == SIGNATURES


def test_the_built_in_methods_and_their_parameters():
    methods = registry.methods()
    assert {name: " ".join(parameters(methods[name].function)[1:]) for name in METHODS} == METHODS


def test_the_api_page_names_everything_and_its_examples_run():
    assert [name for name in splcm.__all__ if f"`{name}" not in API_PAGE] == []
    scope = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", API_PAGE, re.DOTALL)), scope)
    assert scope["sigma"].shape == (10, 10)
