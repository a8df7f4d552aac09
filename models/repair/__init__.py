"""Items that fail again and again: mean cumulative functions, trends and repair models (docs/methods/repair.md)."""

from failflow.models.repair._differences import MeanCumulativeDifferences, compare_mean_cumulative
from failflow.models.repair._fit import RepairFit, choose_repair_fit
from failflow.models.repair._histories import Histories, failure_histories
from failflow.models.repair._intervals import repair_log_likelihood
from failflow.models.repair._kijima import fit_kijima
from failflow.models.repair._mean_cumulative import MeanCumulative, mean_cumulative
from failflow.models.repair._power_law import fit_power_law
from failflow.models.repair._trend import TrendTest, laplace_test, military_handbook_test

__all__ = [
    "Histories",
    "MeanCumulative",
    "MeanCumulativeDifferences",
    "RepairFit",
    "TrendTest",
    "choose_repair_fit",
    "compare_mean_cumulative",
    "failure_histories",
    "fit_kijima",
    "fit_power_law",
    "laplace_test",
    "mean_cumulative",
    "military_handbook_test",
    "repair_log_likelihood",
]
