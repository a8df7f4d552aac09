"""How lives depend on attributes: Cox and Weibull accelerated-life regression (docs/methods/life-factors.md)."""

from failflow.models.regression._regress import LEAST_FAILURES, LifeRegression, regress_lives
from failflow.models.regression._terms import MISSING, OTHER, Attribute

__all__ = ["LEAST_FAILURES", "MISSING", "OTHER", "Attribute", "LifeRegression", "regress_lives"]
