"""Where to watch for a spreading fault, and how to locate one by checks.

See docs/methods/indicator-placement.md and docs/methods/fault-location.md.
"""

from failflow.models.diagnostics._location import Check, Location, NextCheck, locate_faults
from failflow.models.diagnostics._placement import Placements, place_indicators
from failflow.models.diagnostics._spread import Placement

__all__ = ["Check", "Location", "NextCheck", "Placement", "Placements", "locate_faults", "place_indicators"]
