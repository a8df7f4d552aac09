"""How many units to build, and how reliable to make them (docs/methods/programme-cost.md)."""

from failflow.models.programme._cost import Growth, Programme, programme_cost
from failflow.models.programme._units import Batch, expected_confidence, units_to_build

__all__ = ["Batch", "Growth", "Programme", "expected_confidence", "programme_cost", "units_to_build"]
