"""The choice between fitted laws."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from failflow.models.arrays import Floats, Strings
from failflow.models.life._fit import LifeFit

# From this many failures on, a cohort's own shape is worth more than an assumed one.
FEW_FAILURES = 10
# Each law's penalty, and the failures it needs to compete. 2.71 is the 10% point of chi-square, so the Weibull law
# displaces the exponential about when the 90% bounds of its shape exclude 1. Another family must then be e² times as
# likely as the Weibull, which noise achieves in about one sample of 40 at worst, and a defective share e⁴ times.
HANDICAPS = {
    "weibayes": (-2.71, 1),
    "exponential": (0.0, 1),
    "weibull": (2.71, 2),
    "lognormal": (6.71, 5),
    "log-logistic": (6.71, 5),
    "defective-weibull": (10.71, 3),
}


def choice_score(fit: LifeFit) -> Floats:
    """The law's penalty - 2 log-likelihood, or NaN where it does not compete. Lower is better."""
    penalty, fewest = HANDICAPS[fit.distribution]
    competes = (fit.status == "ok") & (fit.failures >= fewest)
    if fit.distribution == "weibayes":
        competes &= fit.failures < FEW_FAILURES
    return np.where(competes, penalty - 2 * fit.log_likelihood, np.nan)


def choose_fit(fits: Sequence[LifeFit], *, criterion: Literal["aic", "handicap"] = "aic") -> Strings:
    """Name, for each group, the distribution with the lowest score, or "" where none was fitted.

    The fits must come from the same lives. Under ``aic``, a law competes where it has at least as many failures as
    parameters. ``handicap``, which the nightly run uses, asks more of the less usual laws, so that noise seldom picks
    one. A tie goes to the law with fewer parameters.
    """
    if criterion not in ("aic", "handicap"):
        raise ValueError(f"criterion must be aic or handicap, not {criterion!r}")
    if not fits:
        raise ValueError("fits must hold at least one fit")
    if not all(np.array_equal(fit.failures, fits[0].failures) for fit in fits):
        raise ValueError("fits must come from the same lives, but their groups or failures differ")
    ranked = sorted(fits, key=lambda fit: fit.parameters)
    scores = np.array([_aic(fit) if criterion == "aic" else choice_score(fit) for fit in ranked])
    scores[np.isnan(scores)] = np.inf
    names = np.array([fit.distribution for fit in ranked])
    return np.where(np.isfinite(scores.min(axis=0)), names[scores.argmin(axis=0)], "")


def _aic(fit: LifeFit) -> Floats:
    return np.where((fit.status == "ok") & (fit.failures >= fit.parameters), fit.aic, np.nan)
