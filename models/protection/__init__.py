"""Spread a budget over sites, with one protection at each (docs/methods/protection-budget.md)."""

from failflow.models.protection._counts import incident_quantile, poisson_quantile
from failflow.models.protection._plans import Protection, best_protection, ranked_protection, rate_protection
from failflow.models.protection._sites import Sites

__all__ = [
    "Protection",
    "Sites",
    "best_protection",
    "incident_quantile",
    "poisson_quantile",
    "ranked_protection",
    "rate_protection",
]
