"""The tables of fits that a study has finished so far."""

import json
from pathlib import Path

from splcm.study.design import Setting, Study
from splcm.study.jobs import fit, score
from splcm.study.jobs.plan import Plan
from splcm.study.jobs.running import to_argument
from splcm.study.storing import layout
from splcm.study.storing.tables import Row, write_tables


def collect_finished(study: Study, target: Path) -> None:
    """Score every stored fit that still holds, and write the study's tables into `target`."""
    plan = Plan(study)
    groups = [
        [row for span in layout.spans(study.replicates) for row in _scored(plan, setting, span)]
        for setting in study.settings
    ]
    if not any(groups):
        raise ValueError(f"{plan.results} has no finished fit of this study yet")
    used: dict[str, str] = {}
    for name in {row["dependencies"] for rows in groups for row in rows if "dependencies" in row}:
        used |= plan.ledger.load(name)
    write_tables(target, study, groups, used)


def _scored(plan: Plan, setting: Setting, span: range) -> list[Row]:
    drawn = set()
    for entry in plan.study.models_at(setting):
        output = layout.data_file(entry.id, setting, span.start)
        argument = to_argument(plan.simulate_keys(entry, setting, span))
        if Path(plan.results, output).exists() and not plan.ledger.outdated(output, argument):
            drawn.add(entry.id)
    rows: list[Row] = []
    for method in plan.methods_at(setting):
        keys = plan.fit_keys(method, setting, span)
        output = layout.rows_file(method.id, setting, span.start)
        job = fit.Job(**keys)
        failures = _failures(plan, output, to_argument(keys))
        rows += [row for row in failures if row["model"] in drawn]
        for model, replicate in job.blocks:
            if model not in drawn:
                continue
            if row := job.stored_row(model, replicate, job.data_set(model, replicate)):
                rows.append({"model": model, "replicate": replicate, "method": method.id, **row})
    unique = {(row["model"], row["replicate"], row["method"]): row for row in rows}
    return list(score.Job(**plan.score_keys(setting, span)).scored(unique.values()))


def _failures(plan: Plan, output: str, job: str) -> list[Row]:
    """The failed fits of a finished job. Leaving them out would flatter its method."""
    path = Path(plan.results, output)
    if not path.exists() or plan.ledger.outdated(output, job):
        return []
    return [row for row in json.loads(path.read_bytes()) if "seconds" not in row]
