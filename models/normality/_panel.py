"""How often a panel of equally good, equally correlated tests is wrong."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from failflow.models.unsolvable import Unsolvable

_STEP = 0.002  # Half the width of the sharpest integrand that the limits allow. The rule converges geometrically.


@dataclass(frozen=True)
class PanelErrors:
    """``majority_limit`` is the majority's error with ever more tests. An even split counts as half an error."""

    majority_error: float
    all_wrong: float
    majority_limit: float


def panel_errors(tests: int, error: float, correlation: float) -> PanelErrors:
    """Integrate over the factor that the tests' normal scores share. Each test is wrong with probability ``error``.

    >>> round(panel_errors(3, 0.5, 0.5).all_wrong, 9)
    0.25
    """
    if not 1 <= tests <= 1_000 or tests != int(tests):
        raise Unsolvable("tests", f"{tests:g} is not allowed", "Give a whole number from 1 to 1,000.")
    if not 1e-6 <= error <= 0.5:
        raise Unsolvable("error", f"{error:g} is not allowed", "Give a fraction from 0.000001 to 0.5.")
    if not 0 <= correlation <= 0.99:
        raise Unsolvable("correlation", f"{correlation:g} is not allowed", "Give a number from 0 to 0.99.")
    shared, threshold = np.arange(-10, 10, _STEP), special.ndtri(error)
    density = np.exp(-(shared**2) / 2)
    density /= density.sum()
    wrong = special.ndtr((threshold - np.sqrt(correlation) * shared) / np.sqrt(1 - correlation))
    # With half the ties, an even panel errs exactly as often as the odd one below it.
    most = (tests + 1) // 2
    limit = special.ndtr(threshold / np.sqrt(correlation)) if correlation else 0.5 * (error == 0.5)
    return PanelErrors(float(density @ special.betainc(most, most, wrong)), float(density @ wrong**tests), float(limit))
