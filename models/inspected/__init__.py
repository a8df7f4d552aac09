"""Life laws from failures that are known only to lie between two ages (docs/methods/life-factors.md)."""

from failflow.models.inspected._fit import InspectedFit, fit_inspected

__all__ = ["InspectedFit", "fit_inspected"]
