import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from snakemake.cli import parse_config

from splcm.cli import main
from splcm.study.asking import parameters
from splcm.study.asking.design import Entry, Setting, Study, StudyError
from splcm.study.asking.resolve import resolve
from splcm.study.asking.shipped import study_files
from splcm.study.asking.stages import Stage, stages
from splcm.study.asking.studyfile import (
    read_keys,
    read_study_file,
    replaces_the_paper_study,
    with_numbers,
)
from splcm.study.checking import feasibility
from splcm.study.checking.feasibility import check_feasible
from splcm.study.running.worker import Worker

PLUGIN = """
from typing import Literal
import splcm

@splcm.method(label="Mine")
def mine(data, level=0.1, kind: Literal["soft", "hard"] = "soft"):
    return data.S

@splcm.method
def scaled(data, by=0.5):
    return (1 - by) * data.S

@splcm.method(oracle=True)
def cheat(data):
    return data.truth
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(PLUGIN)
    (tmp_path / "again.py").write_text(PLUGIN)
    (tmp_path / "shadow.py").write_text(PLUGIN.replace("def mine", "def sample"))
    (tmp_path / "broken.py").write_text("import not_installed")
    (tmp_path / "leaving.py").write_text("import sys; sys.exit()")
    (tmp_path / "sigma.csv").write_text("a,b\n2,1\n1,2\n")
    (tmp_path / "indefinite.csv").write_text("1,2\n2,1\n")
    return tmp_path


def load(text, encoding="utf-8"):
    with open("study.yaml", "wb") as file:  # noqa: PTH123
        file.write(text.encode(encoding))
    study = resolve({"plugins": ["mine.py"], "methods": ["sample"]} | read_keys("study.yaml"))
    check_feasible(study)
    return study


@pytest.mark.slow
@pytest.mark.parametrize("name", study_files())
def test_shipped_studies_are_valid(name):
    study = resolve(read_study_file(study_files()[name]))
    check_feasible(study)
    assert study.name == name
    Path("study.json").write_text(study.to_json(), encoding="utf-8")
    assert Study.read(Path("study.json")) == study


def test_keys_left_out_keep_their_released_values():
    study = load("name: mine\nmethods: [cheat, mine]")
    assert (study.seed, study.replicates, study.truths) == (2503, 20, 10)
    assert study.settings == (Setting(100, 50), Setting(100, 100), Setting(50, 100))
    assert [model.label for model in study.models] == ["MA(1)", "Random", "Hub"]
    assert (study.reference, study.extras) == ("mine", ())


def test_other_data_sets_under_the_papers_name_are_noticed():
    assert replaces_the_paper_study({"seed": 1})
    assert not replaces_the_paper_study({"seed": 1, "name": "mine"})
    assert not replaces_the_paper_study({"seed": "paper", "methods": ["sample"]})


def test_a_plug_in_that_replaces_a_built_in_one_is_announced():
    (note,) = feasibility.notes_on(load("name: a\nplugins: [shadow.py]"), {"name": "a"})
    assert "'sample' is the one in shadow.py" in note


def test_a_metric_is_found_by_its_released_name():
    study = load("main_metric: l1_norm")
    assert (study.metrics[-1].name, study.metrics[-1].use) == ("l1_norm", "matrix_l1")
    Path("study.json").write_text(study.to_json().replace("matrix_l1", "l1_norm"), "utf-8")
    assert Study.read(Path("study.json")) == study


def test_variants_carry_their_parameters():
    study = load(
        "methods: [mine, {name: strong, use: mine, level: 2}, {use: sklearn.covariance.OAS}]\n"
        "models: [{name: heavy, use: hub, groups: 2, distribution: {use: t, df: 4}}]"
    )
    assert [(method.label, method.parameters) for method in study.methods] == [
        ("Mine", {}),
        ("strong", {"level": 2}),
        ("OAS", {}),
    ]
    assert study.models[0].parameters == {"groups": 2}
    assert study.models[0].distribution == {"use": "t", "df": 4}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_from_windows_read_as_meant(encoding):
    lines = ["name: 2025", "replicates: 1e2", "published: no", r"plugins: ['.\mine.py']"]
    lines += ["methods: [{name: mine, label: Größe, level: 1e-3}]"]
    study = load("\r\n".join(lines), encoding)
    assert (study.name, study.replicates, study.plugins) == ("2025", 100, ("mine.py",))
    assert study.published is False
    assert (study.methods[0].label, study.methods[0].parameters) == ("Größe", {"level": 0.001})


def test_an_exponent_that_snakemake_left_as_text_is_a_number_except_in_a_label():
    entry = {"name": "mine", "label": "1e-3", "level": "1e-3"}
    (method,) = resolve({"plugins": ["mine.py"], "methods": [entry]}).methods
    assert (method.label, method.parameters) == ("1e-3", {"level": 0.001})


def test_values_are_read_as_typed():
    study = load("name: 1.10\nsettings: [{n: 050, p: 10}]\nmethods: [{name: mine, label: 1:30}]")
    assert (study.name, study.settings[0].n, study.methods[0].label) == ("1.10", 50, "1:30")


def test_a_legacy_code_page_is_not_guessed():
    with pytest.raises(StudyError, match="save it as UTF-8"):
        load("name: größe", "cp1252")


@pytest.mark.parametrize(
    ("option", "meant"),
    [
        ("settings=[{n: {sweep: [8, 9]}, p: 4}]", [{"n": {"sweep": [8, 9]}, "p": 4}]),
        ("applications={partitions: {person: 5}}", {"partitions": {"person": 5}}),
        ("methods=[1.10, {name: 7, robust: True}]", ["1.10", {"name": "7", "robust": True}]),
        ("methods=[{use: splcm, penalty: MCP}]", [{"use": "splcm", "penalty": "MCP"}]),
        ("name=2025-02-30", "2025-02-30"),
    ],
)
def test_config_options_hold_numbers_where_a_file_would(option, meant):
    (value,) = with_numbers(parse_config([option])).values()
    assert value == meant


def test_a_matrix_comes_from_a_file():
    study = load("settings: [{n: 9, p: 2}]\nmodels: [{use: fixed, sigma: {file: sigma.csv}}]")
    assert np.array_equal(parameters.arguments(study.models[0].parameters)["sigma"], 1 + np.eye(2))


def install(site, monkeypatch, module, source):
    info = site / "theirs-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Name: theirs\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[splcm.plugins]\nany = {module}\n")
    (site / f"{module}.py").write_text(source)
    monkeypatch.syspath_prepend(site)


def test_an_installed_package_plugs_in_through_its_entry_point(folder, monkeypatch):
    install(folder / "site", monkeypatch, "their_methods", PLUGIN.replace("def mine", "def theirs"))
    assert resolve({"methods": ["theirs"]}).methods[0].label == "Mine"


@pytest.mark.slow
def test_a_study_and_the_fit_command_agree_on_which_method_has_a_name(folder, monkeypatch):
    source = "import splcm\n@splcm.method(label='Mine')\ndef {}(data): return data.S\n"
    rivals = source.format("poet") + source.format("pair_tests")
    install(folder / "site", monkeypatch, "rival_poet", rivals)
    assert resolve({"methods": ["poet"]}).methods[0].label == "Mine"
    table = Path(__file__).parents[1] / "data/inputs/clean.csv"
    assert "Method: Mine" in CliRunner().invoke(main, ["fit", str(table), "--method=poet"]).stderr
    assert CliRunner().invoke(main, ["pairs", str(table)]).stdout.startswith("first,second,")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("replicate: 5", "unknown key 'replicate'; did you mean 'replicates'?"),
        (
            "methods: [sample, Sampel]",
            "methods[1]: unknown method 'Sampel'; did you mean 'sample'?",
        ),
        ("models: [hubs]", "models[0]: unknown model 'hubs'; did you mean 'hub'?"),
        ("methods: [{name: mine, levle: 1}]", "parameter 'levle'; did you mean 'level'?"),
        ("methods: [{name: mine, kind: hadr}]", "unknown kind 'hadr'; did you mean 'hard'?"),
        ("methods: [{use: sklearn.covariance.OAS, alpha: 1}]", "unknown parameter 'alpha'"),
        ("methods: [{use: sklearn.covariance.Nope}]", "cannot import sklearn.covariance.Nope"),
        ("methods: [{use: math.pi}]", "not an estimator class"),
        ("methods: [{mine: {level: 1}}]", "methods[0]: needs a `name`"),
        ("methods: [mine, {name: MINE, use: sample}]", "methods[1]: the name 'MINE' is used twice"),
        ("methods: [mine, {name: sample, label: Mine}]", "the label 'Mine' is used twice"),
        ("methods: []", "methods: "),
        ("methods:", "methods: has no value"),
        ("methods: [{name: a/b, use: mine}]", "methods[0].name: 'a/b' is not allowed"),
        ("name: ../up", "name: '../up' is not allowed; a name has only"),
        ("name: ..", "name: '..' is not allowed"),
        ('name: "a\\n"', "is not allowed"),
        ("name: $(touch x)", "is not allowed"),
        ("name: applications", "results/ already uses that name"),
        ("settings: [{n: 1, p: 10}]", "settings[0].n: 1 is less than the minimum of 2"),
        ("settings: [{N: 9, p: 10}]", "settings[0]: unknown key 'N'; did you mean 'n'?"),
        ("settings: [{n: 9, p: 10}, {p: 10, n: 9}]", "is listed twice"),
        ("settings: [{n: 9, p: 12}]", "models[2] (hub): with p = 12 from settings: p must be a"),
        ("settings: [{n: 9, p: 1000000}]", "settings: n = 9, p = 1000000 needs about"),
        ("settings: [{n: 1e12, p: 10}]", "settings: n = 1000000000000, p = 10 needs about"),
        ("replicates: 2.5", "replicates: 2.5 is not of type 'integer'"),
        ("timeout: .nan", "timeout: must be a number"),
        ("extras: [rate]", "extras[0]: unknown value 'rate'; did you mean 'rates'?"),
        ("reference: mine", "reference: unknown method 'mine'"),
        ("models: [{name: ar1, rho: 1}]", "not positive definite"),
        ("models: [{name: ma1, distribution: student}]", "unknown distribution 'student'"),
        ("models: [{name: ma1, distribution: {use: t, df: 2}}]", "df must exceed 2"),
        ("models: [fixed]", "missing a required argument: 'sigma'"),
        ("models: [{use: fixed, sigma: {file: sigma.csv}}]", "expected shape (50, 50), got (2, 2)"),
        ("models: [{use: fixed, sigma: {file: gone.csv}}]", "gone.csv"),
        ("methods: [{name: mine, level: {file: gone.csv}}]", "methods[0]: "),
        (
            "settings: [{n: 9, p: 2}]\nmodels: [{use: fixed, sigma: {file: indefinite.csv}}]",
            "not positive definite",
        ),
        ("plugins: [gone.py]", "plugins: there is no file 'gone.py'"),
        ("plugins: [broken.py]", "plugins: importing broken.py raised ModuleNotFoundError"),
        ("plugins: [mine.py, again.py]", "'mine' is defined in both mine.py and again.py"),
        ("seed: 1\nseed: 2", "study.yaml, line 2: the key 'seed' is repeated"),
        ("seed: 1\nmethods:\n\t- mine", "study.yaml, line 3: "),
        ("name:\u00a0a\nseed: 1", "it has non-breaking spaces"),
        ("methods: [garrote]", "needs @splcm.method, and its file under `plugins`"),
        ("methods: [{name: mine, label: Mine, MCP}]", "A label with a comma needs quotes"),
        ("models: [{name: ar1, rho: [0.2, 0.4]}]", "write rho: {sweep: [0.2, 0.4]}"),
        ("models: [{name: ma1, distribution: {use: t, df: [3, 5]}}]", "df: {sweep: [3, 5]}"),
        ("settings: [{n: [30, 60], p: 10}]", "settings[0].n: must be one number; to run each"),
        ("methods: [{name: scaled, by: [1, 2]}]", "methods[0]: by must be one number; to run"),
        ("methods: [{name: splcm, eps: [0.1, 0.2]}]", "eps: {sweep: [0.1, 0.2]}"),
        ("models: [{name: ma1, distribution: {use: t, df: .inf}}]", "df must be a finite number"),
        ("models: [{name: block, size: 2.5}]", "models[0]: size must be a whole number"),
        ("methods: [{name: hard_threshold, lam: -1}]", "methods[0]: lam must not be negative"),
        ("methods: [sample, {name: splcm, lam: {sweep: [1, -1]}}]", "methods[1]: lam must not"),
        ("methods: [{name: proxcov, k: 2.5}]", "k must be a whole number"),
        ("methods: [{name: proxcov, refit: maybe}]", "refit must be true or false"),
        ("methods: [{use: sklearn.covariance.ShrunkCovariance, shrinkage: 2}]", "'shrinkage'"),
        ("digits: 3", "unknown key 'digits'; choose from name, seed, "),
        ("models: [{name: ma1, distribution: cauchy}]", "choose from autocorrelated, "),
        ("seed: papers", "a seed is a whole number, or `paper`"),
        ("extends: papr", "extends: unknown study 'papr'; did you mean 'paper'?"),
        ("extends: study.yaml", "study.yaml extends itself"),
        ("models: [{name: ar1, rho: {sweep: []}}]", "rho: write a sweep as"),
        ("models: [{name: ar1, rho: {sweep: [0.5, 0.5]}}]", "has 0.5 twice"),
        ("models: [{name: ar1, rho: {sweep: [0.5, 1]}}]", "(ar1@rho=1): with p = 50"),
        ("settings: [{n: {sweep: [9, 1.5]}, p: 10}]", "settings[0]: n must be a whole number"),
        ("settings: [{n: 9, p: 10}, {n: {sweep: [9]}, p: 10}]", "is listed twice"),
        ("models: [{name: wine, data: wine}]", "178 rows and 13 columns"),
        ("models: [{name: x, data: wines}]", "did you mean 'wine'?"),
        ("models: [{name: x, data: {file: sigma.csv, tranpose: true}}]", "mean 'transpose'?"),
        ("{methods: [cheat], models: [{name: x, data: wine}]}", "an oracle needs a truth"),
        ("metrics: [steins]", "metrics[0]: unknown metric 'steins'; did you mean 'stein'?"),
        ("metrics: [{name: seconds, use: stein}]", "already have a column 'seconds'"),
        ("tables: [{name: summary, metrics: [kl]}]", "tables[0]: the name 'summary' is taken"),
        ("tables: [{name: t, metrics: [kl], methods: [soft]}]", "unknown method 'soft'"),
        (r"methods: [{name: mine, label: {math: '$\input{x}$'}}]", "cannot be drawn"),
        ("methods: [{name: mine, label: {math: 'rho'}}]", "between dollar signs"),
        ("methods: [{name: x, command: 'nowhere {estimate}'}]", "nowhere is not an executable"),
        ("methods: [{name: x, command: 'cat {rows}'}]", "needs {estimate} or {precision}"),
        ("methods: [{name: x, command: 'cat {row} {estimate}'}]", "did you mean 'rows'?"),
        ("methods: [{name: x, command: 'cat {rows} > {estimate}'}]", "no shell reads it"),
        ("methods: [{name: mine, conda: env.yaml}]", "conda needs a `command`"),
        ("published: sigma.csv", "published: sigma.csv has no column 'metric'"),
        ("plugins: [leaving.py]", "plugins: importing leaving.py raised SystemExit"),
        ("methods: [{name: soft, tune: validation}]", "add a key such as `validation: 100`"),
        ("methods: [{name: splcm_cv, tune: bic}]", "methods[0]: tune cannot be 'bic'"),
        ("methods: [{name: splcm_refit, tune: truth}]", "from which the sampler starts"),
        ("methods: [{name: sample, tune: cv}]", "unknown parameter 'tune'"),
        ("methods: [{name: soft, follow: flare}]", "unknown follow 'flare'"),
        ("main_metric: operater", "main_metric: unknown metric 'operater'; did you mean"),
        ("main_metric: held_out", "held_out applies to none of the study's models"),
        ("", "study.yaml must hold keys"),
        ("name: a\x1b[31m", "has the control character '\\x1b'"),
        ("seed: " + "9" * 5000, "line 1: '99999999999999999999' cannot be read as int"),
        ("[a]: 1", "a key must be a word"),
        ("{name: a, applications: {name: a}}", "the simulation also writes to results/a/"),
        ("{methods: [sample, cheat], models: [{name: x, data: wine}]}", "methods[1]: an oracle"),
        ("settings: [{n: 9, p: 10, replicates: 0}]", "settings[0].replicates: 0 is less than"),
        ("models: [{name: ma1, replicates: [1, 2]}]", "models[0]: replicates must be a whole"),
        ("methods: [{name: mine, settings: [{n: 9, p: 9}]}]", "p = 9 is not a size of the study"),
        ("methods: [{name: mine, settings: []}]", "settings must be a list such as"),
        ("methods: [{name: mine, settings: [{n: 100, p: 50, replicates: 2}]}]", "share their data"),
        ("applications: {methods: [{name: soft, settings: []}]}", "have no sizes"),
        ("tables: [{name: t, metrics: [second]}]", "did you mean 'seconds'?"),
        ("tables: [{name: t, metrics: [kl], statistic: medain}]", "did you mean 'median'?"),
        ("figures: [mine]", "figures[0]: unknown kind 'mine'"),
        ("figures: [zeros, {name: Zeros, kind: roc}]", "figures[1]: the name 'Zeros' is taken"),
        ("figures: [{name: f, kind: line}]", "a line needs an x; choose from n, p"),
        ("figures: [{name: f, kind: line, x: rho}]", "unknown x 'rho'"),
        ("figures: [{name: zeros, x: n}]", "only a figure of the kind `line` has an x"),
        ("figures: [{name: f, kind: line, x: n, metric: frob}]", "unknown metric 'frob'"),
        ("figures: [{name: zeros, models: [ar1]}]", "unknown model 'ar1'"),
    ],
)
def test_a_study_that_cannot_work_gets_one_line_that_names_the_cause(text, message):
    with pytest.raises(StudyError) as refusal:
        load(text)
    assert message in str(refusal.value)
    assert "\n" not in str(refusal.value)


def numbers(count):
    return f"{{sweep: {list(range(3, count + 3))}}}"


def aliases(template):
    """Ten levels, each of which holds the level before it ten times."""
    levels = (f"a{i + 1}: &a{i + 1} " + template % ",".join([f"*a{i}"] * 10) for i in range(10))
    return "\n".join(["a0: &a0 {x: 1}", *levels])


OVERSIZED = {
    "aliases": (aliases("[%s]"), "longer than 500,000 characters"),
    "merges": (aliases("{<<: [%s]}"), "longer than 500,000 characters"),
    "repeated_text": (f"a: &a {'x' * 9999}\nb: [{'*a,' * 99}]", "longer than 500,000 characters"),
    "long": ("a: [" + "1," * 10**6 + "]", "longer than 500,000 characters"),
    "deep": ("a: " + "[" * 40 + "]" * 40, "more than 30 levels deep"),
    "very_deep": ("a:\n " + "- " * 5000, "more than 30 levels deep"),
    "circular": ("methods: &a [*a]", "an alias that contains itself"),
    "one_sweep": (f"models: [{{name: ar1, rho: {numbers(1001)}}}]", "the limit is 1,000"),
    "two_sweeps": (
        f"models: [{{name: ar1, rho: {numbers(1000)}, "
        f"distribution: {{use: t, df: {numbers(1000)}}}}}]",
        "1,000,000 combinations; the limit is 1,000",
    ),
    "sizes": (f"settings: [{{n: {numbers(600)}, p: 5}}, {{n: {numbers(600)}, p: 6}}]", "1,200"),
    "entries": (
        "methods:"
        + "".join(f"\n- {{name: {i}, use: soft, lam: {numbers(999)}}}" for i in "abcdef"),
        "the limit is 5,000",
    ),
    "cells": (
        f"settings: [{{n: {numbers(400)}, p: 10}}]\nmethods: [{{name: soft, lam: {numbers(99)}}}]",
        "118,800 combinations of a method, a model and a size; the limit is 100,000",
    ),
    "fits": ("replicates: 1000000", "fits; the limit is 10,000,000"),
}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not cap the address space")
@pytest.mark.parametrize("case", OVERSIZED)
def test_an_oversized_study_is_refused_in_one_line_within_2_gb(case):
    text, message = OVERSIZED[case]
    Path("study.yaml").write_text(text)
    capped = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)\n"
        "from splcm.cli import main; main(['run', 'study.yaml', '--cores=1'])"
    )
    run = subprocess.run([sys.executable, "-c", capped], capture_output=True, text=True)
    lines = (run.stdout + run.stderr).splitlines()
    (line,) = (line for line in lines if not line.startswith("Using workflow specific profile"))
    assert run.returncode == 1 and message in line


def test_aliases_and_merges_of_a_usual_size_are_read():
    study = load("methods: [&a {name: mine, level: 2, kind: hard}, {<<: *a, name: b, use: mine}]")
    assert study.methods[1].parameters == {"level": 2, "kind": "hard"}


@pytest.mark.parametrize("name", ["reference", "caption", "description", "extends", "file"])
def test_a_parameter_gets_its_number_whatever_its_name(folder, name):
    source = f"import splcm\n@splcm.method\ndef f(data, {name}=0, more=0): pass"
    (folder / "f.py").write_text(source)
    study = load(f"plugins: [f.py]\nmethods: [{{name: f, {name}: 0.5, more: {{name: 2, a: no}}}}]")
    assert study.methods[0].parameters == {name: 0.5, "more": {"name": 2, "a": False}}


def test_control_characters_are_spelt_out(folder):
    (folder / "f.py").write_text("import splcm\n@splcm.model(label='\\x1b[2J')\ndef f(p, rng): 0")
    study = resolve(
        {
            "plugins": ["mine.py", "f.py"],
            "description": "\x1b[2J",
            "models": ["f"],
            "methods": [{"name": "mine", "label": "\x9b2J", "level": {"sweep": ["\x1b[2J"]}}],
            "tables": [{"name": "t", "metrics": ["kl"], "caption": "\x1b[2J"}],
        }
    )
    shown = study.description, study.models[0].label, study.tables[0].caption
    assert {*shown, *study.methods[0].point.values()} == {r"\x1b[2J"}
    assert study.methods[0].label == r"\x9b2J"
    with pytest.raises(StudyError, match=r"importing \\x1b"):
        (folder / "\x1b.py").write_text("1 / 0")
        resolve({"plugins": ["\x1b.py"]})


@pytest.mark.slow
@pytest.mark.parametrize(
    "entry",
    [
        "{name: splcm, rho: {points: 10, down_to: 0.01}}",
        "{name: clime, rho: {points: 10, down_to: 0.01}}",
        "{name: proxcov, k: 500}",
    ],
)
def test_a_trial_on_made_up_data_refuses_no_valid_entry(entry):
    assert len(load(f"methods: [{entry}]").methods) == 1


def test_built_in_plug_ins_are_tried_without_a_worker(monkeypatch):
    monkeypatch.setattr(Worker, "call", lambda *_, **__: pytest.fail("a worker started"))
    load("methods: [mine, {name: hard_threshold, lam: 0.1}]\nmodels: [{name: ar1, rho: 0.2}]")


FAULTY = """
import os, numpy as np, splcm
@splcm.model
def crashing(p, rng): os.abort()
@splcm.model
def looping(p, rng):
    while True: pass
@splcm.distribution
def seeded(truth, n, rng):
    np.random.seed(1)
    return np.random.multivariate_normal(np.zeros(len(truth)), truth, n)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("crashing", r"models\[0\] \(crashing\): Crash: .*SIGABRT"),
        ("{name: hub, distribution: seeded}", "copies of each other; draw from the argument `rng`"),
    ],
)
def test_a_faulty_model_is_refused(folder, model, message):
    (folder / "faulty.py").write_text(FAULTY)
    with pytest.raises(StudyError, match=message):
        load(f"plugins: [faulty.py]\nmodels: [{model}]")


@pytest.mark.slow
def test_a_model_that_takes_long_is_left_to_its_job(folder, monkeypatch):
    (folder / "faulty.py").write_text(FAULTY)
    monkeypatch.setattr(feasibility, "_PATIENCE", 2)
    assert load("plugins: [faulty.py]\nmodels: [looping]").models[0].name == "looping"


def test_extends_adds_and_replaces_entries_by_name(folder):
    paper = resolve({})
    given = {"name": "more", "extends": "paper", "plugins": ["mine.py"]}
    study = resolve(given | {"methods": ["mine", "splcm", {"name": "soft", "lam": 0.3}]})
    assert (study.seed, study.models, study.settings) == ("paper", paper.models, paper.settings)
    assert [m.name for m in study.methods] == [m.name for m in paper.methods] + ["mine"]
    assert (study.methods[1].parameters, study.methods[2:7]) == ({"lam": 0.3}, paper.methods[2:])

    (folder / "theirs").mkdir()
    (folder / "mine.py").rename(folder / "theirs/own.py")
    (folder / "theirs/a.yaml").write_text("{extends: quick, methods: [mine], plugins: [own.py]}")
    (folder / "theirs/b.yaml").write_text("{extends: a.yaml, replicates: 3}")
    study = resolve({"extends": "theirs/b.yaml", "models": ["ar1"]})
    assert (study.name, study.replicates, study.plugins) == ("quick", 3, ("theirs/own.py",))
    assert (len(study.models), study.methods[-1].name) == (4, "mine")


def test_a_file_with_no_name_joins_the_paper_study_unless_it_has_its_own_seed():
    keys = {"methods": ["proxcov", "mine"], "plugins": ["mine.py"]}
    joined, seeded = resolve(keys), resolve(keys | {"seed": 2503})
    assert (joined.name, joined.seed, joined.truths) == ("paper", "paper", 20)
    assert joined.methods[0] == resolve({}).methods[3] != seeded.methods[0]
    assert (seeded.name, seeded.truths, seeded.methods[0].parameters) == ("paper", 10, {})


@pytest.mark.parametrize(
    ("entry", "key"),
    [
        ("methods: [{name: fitter, command: 3}]", "command"),
        ("methods: [{name: x, use: fitter, conda: 4}]", "conda"),
        ("methods: [{name: fitter, settings: [{n: 100, p: 50}]}]", "settings"),
        ("models: [{name: drawer, data: wine}]", "data"),
        ("models: [{name: drawer, replicates: 3}]", "replicates"),
        ("models: [{name: wrapper, replicates: 3}]", "replicates"),
    ],
)
def test_a_key_that_could_also_be_a_parameter_is_refused(folder, entry, key):
    (folder / "clash.py").write_text(
        "import splcm\n"
        "@splcm.method\ndef fitter(data, command=1, conda=2, settings=3): pass\n"
        "@splcm.model\ndef drawer(p, rng, data=0, replicates=0): pass\n"
        "@splcm.model\ndef wrapper(p, rng, **options): pass\n"
    )
    with pytest.raises(StudyError, match=f"`{key}` is a key of the entry"):
        load(f"plugins: [clash.py]\n{entry}")


def test_the_most_specific_number_of_replicates_holds():
    study = load(
        """
        replicates: 3
        truths: null
        settings: [{n: 20, p: 10}, {n: {sweep: [30, 40]}, p: 10, replicates: 7}]
        models: [ma1, {name: ar1, replicates: 5}]
        methods: [sample, {name: mine, settings: [{n: 30, p: 10}]}]
        """
    )
    counts = [[study.replicates_at(m, size) for size in study.settings] for m in study.models]
    assert counts == [[3, 7, 7], [5, 7, 7]]
    assert (study.truths, study.fit_count()) == (7, 36 + 14)
    assert [len(study.methods_at(size)) for size in study.settings] == [1, 2, 1]
    Path("study.json").write_text(study.to_json(), encoding="utf-8")
    assert Study.read(Path("study.json")).to_json() == study.to_json()


def test_a_study_chooses_its_tables_and_figures(folder):
    (folder / "own.py").write_text("import splcm\n@splcm.figure\ndef own(results): pass")
    study = load(
        """
        description: 2024
        plugins: [own.py]
        models: [{name: ar1, rho: {sweep: [0.1, 0.2]}}]
        tables: [{name: cost, metrics: [seconds, tuning.lam], statistic: median}]
        figures: [{name: by_n, kind: line, x: n}, {name: by_rho, kind: line, x: rho}, zeros, own]
        """
    )
    assert (study.description, study.tables[0].statistic) == ("2024", "median")
    assert [(each.name, each.kind, each.x, each.origin) for each in study.chosen_figures] == [
        ("by_n", "line", "n", ""),
        ("by_rho", "line", "model.rho", ""),
        ("zeros", "zeros", "", ""),
        ("own", "own", "", "own.py"),
    ]


@pytest.mark.parametrize("kind", [Study, *Entry.__subclasses__()])
def test_every_field_says_what_a_change_to_it_makes_out_of_date(kind):
    for name, named in stages(kind).items():
        assert named and all(isinstance(each, Stage) for each in named), f"give {name} a Stage"


def test_another_papers_numbers_are_read_for_the_cells_that_the_study_has(folder):
    (folder / "theirs.csv").write_text(
        "Their Table 2\r\nModel;n;p;method;method.level;metric;value\r\n"
        "Hub;100;50;mine;0,20;KL;1,5\r\nhub;100;50;other;;kl;9\r\n;;;;;;\r\n"
    )
    text = "methods: [{name: mine, level: {sweep: [0.1, 0.2]}}]\npublished: theirs.csv"
    (cell,) = load(text).compared_with
    assert load(text).not_compared == ["line 4 (other on hub)"]
    assert (cell["method"], cell["published"], cell["replicates"]) == ("mine@level=0.2", 1.5, 20)
    (folder / "theirs.csv").write_text("model,n,p,method,metric,value\nhub,100,50,sample,kl,1,5")
    with pytest.raises(StudyError, match="line 2: has more cells than the header"):
        load("published: theirs.csv")
