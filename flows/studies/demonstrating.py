"""What the kinds that demonstrate a figure share: their fractions, and their verdicts in words."""

from typing import Annotated

from pydantic import AfterValidator

from failflow.flows.studies.chances import complement_text
from failflow.reports.figures import rounded


def _fraction(value: float) -> float:
    if not 1e-9 <= value <= 1 - 1e-12:
        raise ValueError(f"{value:.15g} is not clearly between 0 and 1. Give a fraction, such as 0.9 for 90%.")
    return value


Fraction = Annotated[float, AfterValidator(_fraction)]


def exact_percent(share: float) -> str:
    """A share of the user's own, in full."""
    return f"{100 * share:.12g}%"


def chance_text(chance: float, apart_from: float | None = None) -> str:
    """A probability with the digits that tell it from 1, and from a requirement."""
    for digits in range(3, 10):
        text = complement_text(1 - chance, digits)
        if apart_from is None or text.startswith("1 -") or _is_on_its_side(text, chance, apart_from):
            break
    return text


def amount_text(amount: float, apart_from: float | None = None) -> str:
    """An amount with the digits that tell it from a requirement."""
    for digits in range(3, 10):
        text = rounded(amount, digits)
        if apart_from is None or not 1e-5 <= amount < 1e12 or _is_on_its_side(text, amount, apart_from):
            break
    return text


def _is_on_its_side(text: str, value: float, limit: float) -> bool:
    return (float(text.replace(",", "")) >= limit) == (value >= limit)


def verdict_text(requirement: str, verdict: str, estimate_meets: bool) -> str:
    if verdict == "met":
        return f"The required {requirement} is demonstrated."
    if verdict == "not-met":
        return f"The required {requirement} is shown not to be met."
    if estimate_meets:
        return f"The estimate meets the required {requirement}, but that is not demonstrated."
    return f"The required {requirement} is not demonstrated, and the estimate misses it; nor is it ruled out."
