"""How lives depend on attributes: Cox and Weibull accelerated-life regression (docs/methods/life-factors.md)."""

from failflow.models.regression._regress import LifeRegression, regress_lives
from failflow.models.regression._terms import MISSING, OTHER, Attribute

__all__ = ["MISSING", "OTHER", "Attribute", "LifeRegression", "regress_lives"]
