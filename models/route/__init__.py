"""The chance that natural hazards strike a passage over a route (docs/methods/route-risk.md)."""

from failflow.models.route._passage import Hazard, RouteRisk, Section, route_risk

__all__ = ["Hazard", "RouteRisk", "Section", "route_risk"]
