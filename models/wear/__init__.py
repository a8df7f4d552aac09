"""Wear rates and lives, from measurements or from a duty (docs/methods/wear.md)."""

from failflow.models.wear._duty import FACTORS, DutyWear, Scatter, duty_wear, mode_loads, scattered_loads
from failflow.models.wear._fit import WearFit, fit_wear
from failflow.models.wear._screening import Screened, screen_readings

__all__ = [
    "FACTORS",
    "DutyWear",
    "Scatter",
    "Screened",
    "WearFit",
    "duty_wear",
    "fit_wear",
    "mode_loads",
    "scattered_loads",
    "screen_readings",
]
