"""How many spare parts to hold (docs/methods/spares.md)."""

from failflow.models.spares._lead_time import Demand, Stock, lead_time_demand, stock_for_service
from failflow.models.spares._part import SparePart
from failflow.models.spares._policies import shortage_share
from failflow.models.spares._sets import SpareSet, best_spares, rate_spares
from failflow.models.spares._simulation import SimulatedShortage, simulate_shortage

__all__ = [
    "Demand",
    "SimulatedShortage",
    "SparePart",
    "SpareSet",
    "Stock",
    "best_spares",
    "lead_time_demand",
    "rate_spares",
    "shortage_share",
    "simulate_shortage",
    "stock_for_service",
]
