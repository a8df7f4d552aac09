"""Rank failure modes by experts' scores, with outlying scores set aside (docs/methods/fmea.md)."""

from failflow.models.fmea._ranking import RankedMode, rank_modes
from failflow.models.fmea._screening import Screened, Screening, screen_scores

__all__ = ["RankedMode", "Screened", "Screening", "rank_modes", "screen_scores"]
