"""The result of fitting a repair model, and the choice between models."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from failflow.models.arrays import Floats, Integers, Strings

# Each of the two Kijima models is tested against the power law at half of 5%.
LEAST_GAIN = float(special.chdtri(1, 0.025)) / 2
NEAR_TIE = 0.01
ESTIMATES = (
    *(f"{name}{end}" for name in ("shape", "scale", "q") for end in ("", "_lower", "_upper")),
    "log_likelihood",
    "gain",
    "dispersion",
)


@dataclass(frozen=True)
class RepairFit:
    """One model fitted to each group by maximum likelihood; every array has one value per group.

    At virtual age v the failure intensity is (shape / scale) (v / scale)^(shape - 1). The power law has q = 1, with
    no bounds. A bound of 0 or infinity means that the data set no limit on that side.

    ``gain`` is the log-likelihood less the power law's on the same data. ``dispersion``, for the power law, is the
    variance of the count between units over the model's. ``items``, ``failures`` and ``repairs`` count what the fit
    used; a repair is a failure after which the item ran on. ``failures_left_out`` are those of histories that it
    could not use.
    """

    model: str
    method: str
    bounds_method: str
    level: float
    shape: Floats
    shape_lower: Floats
    shape_upper: Floats
    scale: Floats
    scale_lower: Floats
    scale_upper: Floats
    q: Floats
    q_lower: Floats
    q_upper: Floats
    log_likelihood: Floats
    gain: Floats
    dispersion: Floats
    items: Integers
    failures: Integers
    repairs: Integers
    failures_left_out: Integers
    status: Strings


def allowed_deviance(tail: float, failures: Floats, parameters: int) -> Floats:
    """Return the chi-square quantile, raised in the manner of Bartlett because it is too small for few failures."""
    return special.ndtri(tail) ** 2 * (1 + parameters / (2 * failures) * (parameters - 1))


def choose_repair_fit(fits: Sequence[RepairFit]) -> Integers:
    """Return for each group the number of the fit to use, or -1 if none has an estimate.

    The power law stands unless a Kijima fit gains over 2.51 on it, and used at least half of the failures. Then the
    greater gain wins, and the earlier fit on a near tie.
    """
    if not fits or len({fit.status.size for fit in fits}) > 1:
        raise ValueError("give at least one fit, and all for the same groups")
    chosen, best = np.full(fits[0].status.size, -1), np.full(fits[0].status.size, -np.inf)
    for number, fit in enumerate(fits):
        merit = np.zeros(chosen.size)
        if fit.model != "power-law":
            merit = np.where((fit.gain > LEAST_GAIN) & (fit.failures >= fit.failures_left_out), fit.gain, -1)
        is_better = (fit.status == "ok") & (merit > best + NEAR_TIE)
        chosen, best = np.where(is_better, number, chosen), np.where(is_better, merit, best)
    return chosen
