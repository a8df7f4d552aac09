"""Age a fleet's parts through their life or repair law (docs/methods/ageing.md)."""

from failflow.models.ageing._claims import Bounds, Costs, Outlook, claim_bounds, claim_costs, claims_outlook
from failflow.models.ageing._law import AgeingLaw, fit_ageing, misfit, misfit_over_units
from failflow.models.ageing._mix import Mix, Parts, mix_until_limits
from failflow.models.ageing._projection import Projection, fit_errors, project
from failflow.models.ageing._table import age_bins, age_edges, tabulate_ages

__all__ = [
    "AgeingLaw",
    "Bounds",
    "Costs",
    "Mix",
    "Outlook",
    "Parts",
    "Projection",
    "age_bins",
    "age_edges",
    "claim_bounds",
    "claim_costs",
    "claims_outlook",
    "fit_ageing",
    "fit_errors",
    "misfit",
    "misfit_over_units",
    "mix_until_limits",
    "project",
    "tabulate_ages",
]
