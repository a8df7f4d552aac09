"""Monthly failure forecasts: Holt-Winters or a constant rate, chosen by a backtest, with bounds on the count."""

from failflow.models.forecast._forecast import CANDIDATES, Forecast, forecast_failures
from failflow.models.forecast._recursion import HoltWinters, holt_winters

__all__ = ["CANDIDATES", "Forecast", "HoltWinters", "forecast_failures", "holt_winters"]
