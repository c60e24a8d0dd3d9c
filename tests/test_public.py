"""What users' programs rely on. Add to these lists freely. A change needs an upgrade step."""

import doctest
import inspect
import re
import shutil
from pathlib import Path

import pytest

import splcm
from splcm import registry
from splcm.cli import main
from splcm.study.asking.shipped import ROOT, study_files
from splcm.study.asking.studyfile import read_keys

API_PAGE = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
SHARED = "standardize assume_centered n_jobs"
LIMITS = "tol max_iter"
SIGNATURES = {
    "CLIME": f"rho {SHARED} allow_constant effective_n",
    "PenDual": f"lam rho penalty_factor {SHARED} allow_constant effective_n {LIMITS}",
    "ProxCov": f"k penalty_factor {SHARED} random_state allow_constant {LIMITS}",
    "SoftThreshold": f"lam tau penalty_factor {SHARED} random_state allow_constant {LIMITS}",
    "SparseLCM": "lam rho eps penalty penalty_factor weights shrinkage refit "
    f"{SHARED} random_state allow_constant robust effective_n {LIMITS}",
    "SparseLCMCV": "factors lam shrinkage cv robust allow_missing assume_centered n_jobs "
    f"random_state allow_constant {LIMITS}",
    "SpCov": f"lam ridge penalty_factor {SHARED} allow_constant effective_n {LIMITS}",
    "StackedCovariance": "cv assume_centered n_jobs random_state allow_constant",
    "tune": "data solve grid by name estimates loss folds patience",
    "pair_tests": "X sharpen effective_n random_state groups",
    "clime": "S rho",
    "covariance_lasso": "S lam",
    "pd_soft_threshold": "S lam tau",
    "sparse_lcm": "S omega lam eps",
    "Data": "S n rng rows n_jobs validation r_stream scratch",
    "Fit": "covariance tuning path search at_edge precision inverted",
    "method": "function label citation oracle sparse "
    "zeros tuned_by real_data matrices handles memory",
    "model": "function label",
    "distribution": "function label",
    "metric": "function label better of rate",
    "figure": "function label",
    "load_study": "folder",
}
METHODS = {
    "adaptive_threshold": "delta rule tune folds",
    "adaptive_lasso_threshold": "lam eta diagonal tune folds",
    "banding": "k tune folds",
    "cholesky_banding": "k tune folds",
    "clime": "rho tune follow",
    "cv_select": "estimators tune folds",
    "graphical_lasso": "lam tune penalize_diagonal scale_penalty",
    "hard_threshold": "lam tune folds",
    "kendall": "",
    "ledoit_wolf": "",
    "mle_oracle": "",
    "nonlinear_shrinkage": "",
    "novelist": "lam delta tune folds",
    "pair_tests": "fdr sharpen robust",
    "pd_l1": "lam eps tune",
    "pendual": "lam rho penalty_factor tune follow",
    "poet": "factors c tune",
    "proxcov": "k density start loss ridge refit penalty_factor density_step shuffle "
    "indefinite tune",
    "sample": "",
    "scad_threshold": "lam tune folds",
    "scaled_lasso": "lam",
    "soft": "lam tau penalty_factor centre_parts biased tune follow",
    "soft_threshold": "lam tune folds",
    "spcov": "lam ridge penalty_factor likelihood_tol tune follow",
    "splcm": "lam rho eps penalty penalty_factor weights shrinkage robust tune follow",
    "splcm_cv": "factors lam shrinkage folds shuffle robust tune",
    "splcm_oracle": "eps penalty lam tune follow",
    "splcm_refit": "lam rho eps penalty penalty_factor weights shrinkage sweeps robust tune",
    "stacked": "folds shuffle",
    "tapering": "k tune folds",
    "tyler": "shrinkage tune",
}
MODELS = {
    "ar1": "rho",
    "banded": "width",
    "block": "size rho",
    "equicorrelation": "rho",
    "polynomial_decay": "rho alpha",
    "spectrum": "eigenvalues rest",
    "factor": "factors share",
    "fixed": "sigma",
    "hub": "groups signal",
    "ma1": "signal",
    "random": "density signal",
    "band_precision": "width",
    "random_precision": "density signal",
    "scale_free": "links",
    "unequal_variances": "ratio",
}
READING = (
    "--transpose --drop --keep --drop-incomplete --drop-constant --header --no-header --decimal "
    "--encoding --sheet --columns --drop-row --drop-gappy --drop-repeated --missing --transform "
    "--most-variable --as-is --flag --sort-dates --pseudocount --correlations"
)
COMMANDS = {
    "check": "file --timeout",
    "compare": f"data --method --plugin --splits --seed --jobs --name --groups {READING}",
    "pairs": "data --fdr --out -o --network --sharpen --no-sharpen --seed --effective-n "
    f"--from-covariance --groups {READING}",
    "fit": "data --method --set --plugin --seed --jobs --out -o --matrix --edges --heatmap "
    "--tuning-plot --loadings --sparse-part --effective-n --from-covariance --keep-incomplete "
    f"--groups {READING}",
    "init": "folder",
    "methods": "--plugin",
    "models": "--plugin",
    "distributions": "--plugin",
    "metrics": "--plugin",
    "report": "study",
    "replay": "folder method model n p replicate --pdb --plot",
    "run": "arguments",
    "verify": "study --all --cores -c",
    "archive": "study --out -o",
}
STUDY_KEYS = (
    "name seed description replicates truths settings models methods plugins timeout "
    "roc_replicates reference published extras applications extends metrics tables figures target "
    "validation main_metric"
)
STUDIES = "applications_defaults boileau cai_liu converged extended iterated leaderboard paper "
STUDIES += "proxcov_variants quick rates refit sun_zhang tuning"


def parameters(function):
    return list(inspect.signature(function).parameters)


def test_the_public_names_and_their_parameters():
    assert {
        name: " ".join(parameters(getattr(splcm, name))) for name in splcm.__all__
    } == SIGNATURES


def test_the_built_in_methods_and_their_parameters():
    methods = registry.methods()
    assert {name: " ".join(parameters(methods[name].function)[1:]) for name in METHODS} == METHODS


def test_the_built_in_models_and_their_parameters():
    models = registry.models()
    assert {name: " ".join(parameters(models[name].function)[2:]) for name in MODELS} == MODELS


def test_the_commands_and_their_options():
    def words(name):
        params = main.get_command(None, name).params
        return " ".join(word for each in params for word in each.opts + each.secondary_opts)

    assert {name: words(name) for name in main.list_commands(None)} == COMMANDS


def test_the_study_keys_and_the_shipped_studies():
    schema = read_keys(ROOT / "workflow/schemas/study.schema.yaml")
    assert " ".join(schema["properties"]) == STUDY_KEYS
    assert " ".join(study_files()) == STUDIES


def test_the_api_page_names_everything():
    assert sorted(re.findall(r"auto\w+:: splcm\.(\w+)", API_PAGE)) == sorted(splcm.__all__)


@pytest.mark.parametrize("name", splcm.__all__)
def test_a_docstring_gives_every_parameter_with_its_true_default(name):
    public = getattr(splcm, name)
    section = inspect.getdoc(public).split("Parameters\n----------\n")[1].split("\n---")[0]
    described = dict(re.findall(r"^(\w+) : (.*)$", section, re.MULTILINE))
    assert list(described) == parameters(public)
    for each in inspect.signature(public).parameters.values():
        if each.default is not each.empty and not described[each.name].endswith("optional"):
            assert described[each.name].endswith(f"default={each.default!r}")


@pytest.mark.parametrize("name", splcm.__all__)
def test_a_docstrings_example_runs_and_its_attributes_are_complete(name, tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parent / "data/format2", tmp_path / "results/quick")
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(getattr(splcm, name))
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    outcome = doctest.DocTestRunner().run(example, clear_globs=False)
    assert outcome.attempted and not outcome.failed
    fitted = [key for key in dir(example.globs.get("model")) if re.fullmatch(r"[a-z]\w*_", key)]
    assert [key for key in fitted if key not in text] == []
