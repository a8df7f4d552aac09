"""Carry the uncertainty of estimates through any solver (docs/methods/ranges.md)."""

from failflow.models.uncertainty._carry import Range, Uncertain, carry
from failflow.models.uncertainty._contour import likelihood_contour
from failflow.models.uncertainty._laws import kijima_contour, law_contour
from failflow.models.uncertainty._weibull import weibull_contours

__all__ = ["Range", "Uncertain", "carry", "kijima_contour", "law_contour", "likelihood_contour", "weibull_contours"]
