"""From one unit of usage to another, by regression (docs/methods/usage-conversion.md)."""

from failflow.models.conversion._regression import Conversion, convert_usage

__all__ = ["Conversion", "convert_usage"]
