"""Early warning: rising rates, bad production months, units that keep failing and targets at risk."""

from failflow.models.alerts._batches import Batches, BatchSearch, find_bad_batches
from failflow.models.alerts._budget import alert_level
from failflow.models.alerts._rises import KnownRises, RateWatch, Rises, watch_rates
from failflow.models.alerts._targets import TargetOutlook, check_targets
from failflow.models.alerts._units import BadUnits, find_bad_units

__all__ = [
    "BadUnits",
    "BatchSearch",
    "Batches",
    "KnownRises",
    "RateWatch",
    "Rises",
    "TargetOutlook",
    "alert_level",
    "check_targets",
    "find_bad_batches",
    "find_bad_units",
    "watch_rates",
]
