"""The best method for each model of repair."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.life import Law
from failflow.models.renewal._curve import Renewal, checked_ages
from failflow.models.renewal._equation import solve_renewal
from failflow.models.renewal._simulation import simulate_renewal
from failflow.models.unsolvable import Unsolvable


def renewal_curve(
    law: Law,
    ages: ArrayLike,
    *,
    q: float,
    model: Literal["kijima-1", "kijima-2"] = "kijima-1",
    tolerance: float = 1e-4,
    paths: int = 200_000,
    seed: int = 0,
) -> Renewal:
    """Use the ``closed-form`` under minimal repair or a constant rate, else the equation if there is one."""
    if q == 1 or law.is_constant:
        wanted = checked_ages(ages, q)
        failures, intensity = law.cumulative_hazard(wanted), law.hazard(wanted)
        if not np.isfinite([failures, intensity]).all():
            raise Unsolvable("ages", "the failures exceed any usable number", "Check the unit of the horizon.")
        return Renewal(wanted, failures, intensity, np.zeros(wanted.size), np.zeros(wanted.size), "closed-form", 0)
    if model == "kijima-1" or q == 0:
        return solve_renewal(law, ages, q=q, tolerance=tolerance)
    return simulate_renewal(law, ages, q=q, model=model, paths=paths, seed=seed)
