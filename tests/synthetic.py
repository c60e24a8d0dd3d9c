"""Invented results of a study, for testing what comes after the fits."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd

from splcm import registry
from splcm.study.asking import columns
from splcm.study.asking.design import MethodEntry, MetricEntry, ModelEntry, Setting, Study
from splcm.study.reusing.results import StudyResults

PROVENANCE = {
    "format_version": columns.FORMAT_VERSION,
    "commit": None,
    "packages": {"numpy": "2.0"},
}


def method(name, **keys):
    defaults = {"use": name, "label": name, "oracle": "oracle" in name, "sparse": name != "sample"}
    return MethodEntry(name=name, **defaults | keys)


def model(name, **keys):
    return ModelEntry(name=name, **{"use": name, "label": name} | keys)


def study(methods=("sample", "soft", "splcm", "splcm_oracle"), models=("hub",), **keys):
    """Methods and models are names or entries, and settings are pairs."""
    methods = tuple(method(m) if isinstance(m, str) else m for m in methods)
    models = tuple(model(m) if isinstance(m, str) else m for m in models)
    settings = tuple(Setting(*pair) for pair in keys.pop("settings", [(100, 50)]))
    reference = "splcm" if any(m.name == "splcm" for m in methods) else methods[0].name
    defaults = {"name": "invented", "seed": 1, "replicates": 6, "truths": 3, "reference": reference}
    return Study(methods=methods, models=models, settings=settings, **defaults | keys)


def results(study):
    """Each method's errors are clearly smaller than those of the one before it."""
    rng = np.random.default_rng(0 if study.seed == "paper" else study.seed)
    names = [m.id for m in study.methods]
    fits = pd.DataFrame(
        [
            (model.id, size.n, size.p, replicate, method.id)
            for model in study.models
            for size in study.settings
            for replicate in range(study.most_replicates())
            for method in study.methods
            if model in study.models_at(size, method)
            and replicate < study.replicates_at(model, size)
        ],
        columns=["model", "n", "p", "replicate", "method"],
    )
    rank = fits["method"].map(names.index)
    error = 30 * np.sqrt(fits["p"] / fits["n"]) / (1 + rank) * rng.lognormal(0, 0.02, len(fits))
    fits = fits.assign(
        status="ok",
        off_diagonal=error,
        frobenius=1.5 * error,
        operator=error / 2,
        tpr=rng.uniform(0.7, 1, len(fits)),
        fpr=rng.uniform(0, 0.1, len(fits)),
        seconds=rng.lognormal(-rank / 3),
        truth=fits["replicate"] % study.truths,
        true_pairs=fits["p"],
        kl=error,
        mcc=0.5,
        positive_definite=1.0,
        tuning=np.where(rank > 0, json.dumps({"lam": 0.25}), "{}"),
        at_edge="",
        message="",
        warnings="",
        rates_of="covariance",
        test_rows=0,
    )
    sparse = [m.id for m in study.methods if m.sparse]
    roc = fits[fits["method"].isin(sparse) & (fits["replicate"] < study.roc_replicates)]
    roc = roc.merge(pd.DataFrame({"step": range(12)}), how="cross")
    roc["fpr"] = 0.3 * (roc["step"] / 11) ** 2
    roc["tpr"] = 1 - np.exp(-roc["fpr"] * 200 / roc["off_diagonal"] * roc["tpr"])
    fits, roc = _with_sweeps(study, typed(fits)), _with_sweeps(study, typed(roc, columns.ROC))
    return StudyResults(study, PROVENANCE, fits, roc)


def _with_sweeps(study, frame):
    """The frame with names in place of ids, and with the columns that a study with sweeps has."""
    if not columns.swept(study.models + study.methods):
        return frame
    for kind, entries in ("model", study.models), ("method", study.methods):
        ids = frame[f"{kind}_id"] = frame[kind]
        frame[kind] = ids.map({entry.id: entry.name for entry in entries}).astype("category")
        for column in columns.swept(entries):
            frame[column] = ids.map({e.id: columns.cell(e.point.get(column)) for e in entries})
    return frame


def with_errors(**errors):
    """One scenario with these off-diagonal errors for each method. NaN stands for a timeout."""
    errors = pd.DataFrame(errors, dtype=float)
    invented = results(study(errors, replicates=len(errors), truths=1, published=False))
    invented.replicates["off_diagonal"] = errors.to_numpy().ravel()
    return change(invented, "off_diagonal != off_diagonal", status="timeout")


def on_real_data(n, test_rows, **gains):
    """One real table with these held-out likelihoods for each method."""
    invented = with_errors(**gains)
    fits = invented.replicates
    fits = fits.assign(n=n, test_rows=test_rows, held_out=fits["off_diagonal"], off_diagonal=np.nan)
    metric = registry.built_in(registry.Metric, "likelihood")["held_out"]
    real = replace(
        invented.study,
        settings=(Setting(n, 50),),
        models=(model("hub", data={"use": "wine"}),),
        metrics=(*invented.study.metrics, MetricEntry.declared_as(metric)),
        main_metric="held_out",
    )
    return replace(invented, study=real, replicates=fits)


def typed(frame, types=columns.REPLICATES):
    return frame[list(types)].astype(types)


def change(results, query, **values):
    """The results with `values` in the fits that match `query`. A failed fit loses its scores."""
    fits = results.replicates
    fits = fits.astype(dict.fromkeys(fits.select_dtypes("category"), object))
    if values.get("status", "ok") not in columns.SCORED:
        values |= dict.fromkeys(fits.select_dtypes("float").columns.drop("seconds"), np.nan)
    for name, value in values.items():
        fits.loc[fits.eval(query), name] = value
    return replace(results, replicates=typed(fits))


def write(results, folder):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "study.json").write_text(results.study.to_json(), encoding="utf-8")
    (folder / "provenance.json").write_text(json.dumps(results.provenance))
    results.replicates.to_csv(folder / "replicates.csv", index=False)
    results.roc.to_csv(folder / "roc.csv", index=False)
    return folder
