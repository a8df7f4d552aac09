"""Probabilities near 0 and near 1, in words."""

import math

from failflow.flows.studies.answer import Figure, number

_MOST_DECIMALS = 10


def reliability_text(reliability: Figure, failure: Figure, digits: int = 4) -> str:
    """With the digits that tell it from 1. ``failure`` is its complement, computed directly."""
    if not failure.value < 0.5:
        return reliability.told()
    if failure.lower is None or failure.lower == failure.upper:
        return complement_text(failure.value, digits)
    if math.isnan(failure.lower) or math.isnan(failure.upper):
        return f"{complement_text(failure.value, 2)} (the data give no range)"
    value, lower, upper = (complement_text(chance, 2) for chance in (failure.value, failure.upper, failure.lower))
    return f"{value} ({lower} to {upper})"


def complement_text(failure: float, digits: int) -> str:
    """1 - failure, with so many digits of the failure probability."""
    if failure <= 0 or failure > 0.9:
        return number(max(1 - failure, 0), digits)
    zeros = -math.floor(math.log10(failure)) - 1
    if zeros + 2 > _MOST_DECIMALS:
        return f"1 - {number(failure, digits)}"
    return f"{1 - failure:.{min(zeros + digits, _MOST_DECIMALS)}f}".rstrip("0")
