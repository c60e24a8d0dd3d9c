"""One method's estimate for the genes, and its held-out likelihood."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from splcm.applications import genes, plan
from splcm.applications.fitting import MethodSpec
from splcm.study.design import Seed
from splcm.study.jobs import main


@dataclass(frozen=True)
class Job:
    method: dict[str, Any]
    seed: Seed
    fingerprint: str

    def run(self) -> None:
        X, method = genes.scaled(pd.read_csv(plan.EXPRESSION)), MethodSpec(**self.method)
        fit = genes.fit_genes(X, method, self.seed)
        fit.save(Path(plan.GENE_FIT.format(method=method.name)))


if __name__ == "__main__":
    main(Job)
