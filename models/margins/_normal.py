"""Normal tails that keep their digits far from the mean."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from failflow.models.unsolvable import Unsolvable

MOST_SAMPLES = 100_000
_FAR = 40.0  # The tail beyond so many deviations underflows.
_WIDEST_MARGIN = 100.0  # The noncentral t is slow beyond it, and a smaller margin still gives a true bound.


def tail(margin: float) -> float:
    """The chance of lying over so many deviations above the mean."""
    return float(special.ndtr(-margin))


def joint_tail(first: float, second: float, correlation: float, remainder: float) -> float:
    """The chance that two standard normals both exceed their margins, by Owen's T function.

    ``remainder`` is sqrt(1 - correlation²), which the caller knows better. The error is tiny beside the larger tail.
    """
    h, k = (math.copysign(min(max(abs(margin), 1e-100), _FAR), margin) for margin in (first, second))
    wedges = sum(special.owens_t(a, (b / a - correlation) / remainder) for a, b in ((h, k), (k, h)))
    both = (tail(h) + tail(k)) / 2 - wedges - (0.5 if h * k < 0 else 0)
    return float(min(max(both, 0), tail(h), tail(k)))


def tail_bound(margin: float, size: float, risk: float) -> float:
    """An upper confidence bound on a tail, from a margin in sample deviations: the noncentral t, inverted."""
    statistic = min(abs(margin), _WIDEST_MARGIN) * math.sqrt(size)
    # SciPy's inverse is accurate for positive statistics only.
    shift = special.nctdtrinc(size - 1, 1 - risk if margin >= 0 else risk, statistic)
    return tail(math.copysign(1, margin + 0.0) * shift / math.sqrt(size))


def difference_bound(margin: float, parts: Sequence[tuple[float, int | None]], risk: float) -> float:
    """As `tail_bound`, for a difference of normals: the quantile of the margin's generalised pivot.

    Each part has its share of the variance, and its sample's size, or None if it is known.
    """
    # The wider the margin, the more sharply the integrand turns.
    scores = np.linspace(-5, 5, int(min(max(15 * abs(margin), 31), 301)))
    density = np.exp(-(scores**2) / 2)
    weights, variance, error = np.ones(1), np.zeros(1), np.zeros(1)
    for share, size in parts:
        if size is None:
            variance = variance + share
            continue
        own = share * (size - 1) / special.chdtri(size - 1, special.ndtr(scores))
        weights = np.outer(weights, density / density.sum()).ravel()
        variance, error = np.add.outer(variance, own).ravel(), np.add.outer(error, own / size).ravel()
    slope, shift = np.sqrt(variance / error), margin / np.sqrt(error)
    lower, upper = -_FAR, _FAR
    while upper - lower > 1e-6:
        middle = (lower + upper) / 2
        below = (weights * special.ndtr(middle * slope - shift)).sum()
        lower, upper = (middle, upper) if below < risk else (lower, middle)
    return tail(lower)


def require_sample(size: float | None) -> None:
    if size is not None and not 2 <= size <= MOST_SAMPLES:
        raise Unsolvable("sample_size", f"{size:g} is not allowed", f"Give 2 to {MOST_SAMPLES:,} measurements.")


def require_confidence(confidence: float) -> None:
    if not 0.5 <= confidence < 1:
        raise Unsolvable("confidence", f"{confidence:g} is not allowed", "Give at least 0.5, and less than 1.")
