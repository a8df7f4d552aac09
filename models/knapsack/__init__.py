"""Take one option from each group, at the least total loss within a capacity (docs/methods/spares.md)."""

from failflow.models.knapsack._choice import choose_options, in_whole_units

__all__ = ["choose_options", "in_whole_units"]
