"""Failure modes that compete to end a life (docs/methods/life-factors.md)."""

from failflow.models.modes._fits import ModeFits, fit_modes
from failflow.models.modes._incidence import Incidence, cumulative_incidence

__all__ = ["Incidence", "ModeFits", "cumulative_incidence", "fit_modes"]
