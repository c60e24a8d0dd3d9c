from splcm.data import Data, Fit
from splcm.registry import method
from splcm.solvers.linalg import count_pairs, invert
from splcm.tuning.bic import BIC, best
from splcm.tuning.grids import Grid
from splcm.tuning.precision import clime_precisions
from splcm.tuning.search import Record, is_at_edge, report


@method(
    label="CLIME",
    citation="Cai, Liu and Luo (2011). A constrained l1 minimization approach to sparse precision "
    "matrix estimation. Journal of the American Statistical Association 106, 594–607.",
    sparse=False,
)
def clime(data: Data, rho: Grid | None = None) -> Fit:
    """The inverse of CLIME's sparse precision matrix, tuned by a BIC that counts its pairs."""
    bic = BIC(data)
    search: list[Record] = []
    for tuning, omega in clime_precisions(data, rho):
        search.append(report(tuning | bic.score(invert(omega), count_pairs(omega))))
        if best(search) is search[-1]:
            precision = omega
    chosen = best(search)["rho"]
    at_edge = ("rho",) * is_at_edge(chosen, [record["rho"] for record in search], precision)
    return Fit(invert(precision), {"rho": chosen}, None, search, at_edge, precision)
