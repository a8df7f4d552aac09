"""The views of the steps' results."""

from failflow.warehouse.schema.steps import (
    alerts,
    compare,
    forecast,
    life,
    life_factors,
    maintenance,
    rates,
    repair,
    spares,
    studies,
    warranty,
    wear,
    work,
)

_MODULES = (
    rates,
    life,
    life_factors,
    repair,
    forecast,
    warranty,
    compare,
    maintenance,
    wear,
    work,
    spares,
    studies,
    alerts,
)
RESULT_VIEWS = tuple(view for module in _MODULES for view in module.VIEWS)
