"""From the defects open on a unit to its fire risk and its clearance (docs/methods/fire-risk.md)."""

from failflow.models.fire._graph import FireGraph, fire_graph
from failflow.models.fire._risk import FireRisk, Repair, fire_risk, within_horizon

__all__ = ["FireGraph", "FireRisk", "Repair", "fire_graph", "fire_risk", "within_horizon"]
