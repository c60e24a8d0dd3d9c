import synthetic

from splcm.analysis.findings import Findings
from splcm.report.ranks import ranks_table


def places(results):
    """Each row without its time, in the order of the table."""
    rows = ranks_table(Findings(results)).rows
    return [" ".join(cell.text for cell in list(row)[:-1]) for row in rows]


def test_methods_are_in_the_order_of_their_places_and_oracles_do_not_compete():
    results = synthetic.results(synthetic.study(models=["ma1", "hub"]))
    results = synthetic.change(results, "method == 'sample' and model == 'hub'", off_diagonal=0.1)
    assert places(results) == ["splcm 1 2", "sample 3 1", "soft 2 3"]


def test_equal_means_share_a_place():
    results = synthetic.results(synthetic.study())
    results = synthetic.change(results, "method != 'sample'", off_diagonal=1.0)
    assert places(results) == ["soft 1", "splcm 1", "sample 3"]


def test_a_method_gains_nothing_by_failing_on_a_replicate():
    results = synthetic.results(synthetic.study())
    results = synthetic.change(results, "method == 'splcm' and replicate == 0", status="error")
    assert places(results) == ["soft 1", "sample 2", "splcm –"]
