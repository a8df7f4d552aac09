"""Monthly failure forecasts, chosen by a backtest, with bounds on the count; and the correction for late reports."""

from failflow.models.forecast._aged import AgedRates
from failflow.models.forecast._candidates import CANDIDATES
from failflow.models.forecast._delays import FinalCounts, ReportedShares, chain_ladder, final_counts
from failflow.models.forecast._forecast import Forecast, forecast_failures
from failflow.models.forecast._recursion import HoltWinters, holt_winters

__all__ = [
    "CANDIDATES",
    "AgedRates",
    "FinalCounts",
    "Forecast",
    "HoltWinters",
    "ReportedShares",
    "chain_ladder",
    "final_counts",
    "forecast_failures",
    "holt_winters",
]
