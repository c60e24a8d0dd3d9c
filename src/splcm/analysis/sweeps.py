"""The factors that a study sweeps, each named by its column: n, p, "model.rho" and so on."""

from splcm.study.design import MethodEntry, ModelEntry, Study


def scenario_factors(study: Study, model: ModelEntry) -> list[str]:
    """Those that change the data of this model."""
    sizes = {size for setting in model.settings or study.settings for size in setting.swept}
    return [*model.point, *sorted(sizes)]


def factors(study: Study, model: ModelEntry, method: MethodEntry) -> list[str]:
    return [*scenario_factors(study, model), *method.point]


def most_factors(study: Study, models: list[ModelEntry]) -> int:
    """The largest number of factors that any method has on one of these models."""
    method = max(study.methods, key=lambda method: len(method.point))
    return max((len(factors(study, model, method)) for model in models), default=0)
