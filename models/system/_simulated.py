"""What the two simulations of a system with repair have in common."""

from dataclasses import dataclass

import numpy as np

from failflow.models.arrays import Floats, Integers

_WIDEST_ERROR = 0.15


@dataclass(frozen=True)
class Simulated:
    """Errors are standard errors. ``lives`` are the times to the first failure, where whole lives were run."""

    mttf: float
    mttf_error: float
    unavailability: float
    unavailability_error: float
    runs: int
    lives: Floats | None = None

    @property
    def is_sure(self) -> bool:
        """A wider error rests on so few failures that it cannot be trusted itself."""
        return self.mttf_error <= _WIDEST_ERROR * self.mttf < np.inf and not (
            self.unavailability_error >= _WIDEST_ERROR * self.unavailability
        )


def ratio_of_means(above: Floats, below: Floats) -> tuple[float, float]:
    """With its standard error, from independent pairs."""
    if not below.any():
        return np.inf, np.inf
    ratio = above.sum() / below.sum()
    return float(ratio), float(np.std((above - ratio * below) / below.mean(), ddof=1) / np.sqrt(above.size))


def draw_column(weights: Floats, random: np.random.Generator) -> Integers:
    sums = weights.cumsum(axis=1)
    return (sums < (1 - random.random((len(sums), 1))) * sums[:, -1:]).sum(axis=1)
