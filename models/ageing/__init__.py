"""Age a fleet's parts through their life or repair law (docs/methods/ageing.md)."""

from failflow.models.ageing._law import AgeingLaw, expected_by_period, fit_ageing, misfit
from failflow.models.ageing._mix import Mix, Parts
from failflow.models.ageing._projection import Projection, fit_errors, project
from failflow.models.ageing._table import age_bins, age_edges, tabulate_ages

__all__ = [
    "AgeingLaw",
    "Mix",
    "Parts",
    "Projection",
    "age_bins",
    "age_edges",
    "expected_by_period",
    "fit_ageing",
    "fit_errors",
    "misfit",
    "project",
    "tabulate_ages",
]
