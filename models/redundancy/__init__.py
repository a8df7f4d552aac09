"""Redundant layouts of a unit that is not repaired, and which of them to choose (docs/methods/redundancy.md)."""

from failflow.models.redundancy._ages import better_ages, cumulative_hazards, mean_lives
from failflow.models.redundancy._design import Design, Layout, Part
from failflow.models.redundancy._ranking import Ranked, rank_layouts

__all__ = ["Design", "Layout", "Part", "Ranked", "better_ages", "cumulative_hazards", "mean_lives", "rank_layouts"]
