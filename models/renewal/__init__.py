"""Expected failures of an item that is repaired or replaced each time it fails (docs/methods/renewal.md)."""

from failflow.models.renewal._curve import Renewal
from failflow.models.renewal._equation import solve_renewal
from failflow.models.renewal._methods import renewal_curve
from failflow.models.renewal._simulation import simulate_renewal

__all__ = ["Renewal", "renewal_curve", "simulate_renewal", "solve_renewal"]
