"""The tables of a study that is still running, or was interrupted."""

import json
from pathlib import Path

from splcm.study.asking.design import Study
from splcm.study.reusing import store
from splcm.study.reusing.fits import StoredFits
from splcm.study.reusing.ledger import Ledger
from splcm.study.reusing.store import FitRow
from splcm.study.reusing.tables import write_tables
from splcm.study.running.plan import Plan, places_of
from splcm.study.running.scoring import GuardedScorer
from splcm.study.running.worker import Worker


def collect_finished(study: Study, ledger: Ledger, target: Path) -> None:
    """Write the tables of the fits that are finished so far into `target`."""
    plan, methods = Plan(study, ledger), {method.id: method for method in study.methods}
    drawn = {x.outputs[0] for x in plan.simulations if ledger.is_current(x.outputs[0], x.key)}
    rows: list[FitRow] = []
    lists: set[str] = set()
    with Worker(log=False) as worker:
        scorer = GuardedScorer(study, worker)
        for series in (each for each in plan.series if each.inputs[0] in drawn):
            if ledger.is_current(output := series.outputs[0], series.key):
                rows += json.loads(output.read_bytes())
                lists.update(ledger.receipt(output).lists)
                continue
            method = methods[series.arguments["id"]]
            stored = StoredFits(study, method, ledger, conditions=None)
            for place in places_of(study, series):
                data = store.read_data_set(series.inputs[0], place.replicate)
                if found := stored.find(place, data):
                    row, _ = scorer.row(found.block.fit(place.replicate), data, method.sparse)
                    rows.append(row | store.identity(method.id, place))
                    lists.add(found.record["dependencies"])
    if not rows:
        raise ValueError(f"{study.results} has no finished fit of this study yet")
    write_tables(target, study, rows, ledger.used(lists))
