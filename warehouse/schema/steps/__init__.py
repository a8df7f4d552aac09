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
    warranty,
)

_MODULES = (rates, life, life_factors, repair, forecast, warranty, compare, maintenance, alerts)
RESULT_VIEWS = tuple(view for module in _MODULES for view in module.VIEWS)
