"""Forecasts of two real monthly series. With `pytest -s` the comparison prints the figures in the docs."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.holtwinters import ExponentialSmoothing

from failflow.models.forecast import forecast_failures

ORIGINS = 61


def monthly_counts(dates, first, last):
    months = pd.period_range(first, last, freq="M").astype(str)
    return dates.str[:7].str.replace("/", "-").value_counts().reindex(months, fill_value=0).to_numpy(float)


@pytest.fixture(scope="module")
def kitchener(public_data):
    breaks = pd.read_csv(public_data / "kitchener-water-mains/Water_Main_Breaks.csv", dtype=str)
    breaks = breaks[(breaks.BREAK_TYPE == "MAIN") & (breaks.STATUS == "REPAIR COMPLETED")]
    counts = monthly_counts(breaks.INCIDENT_DATE, "1997-01", "2022-12")
    assert counts.sum() == 2693
    return counts


@pytest.fixture(scope="module")
def excavator(public_data):
    orders = pd.read_csv(public_data / "excavator-work-orders/excavators.csv", dtype=str).drop_duplicates()
    return monthly_counts(orders.BscStartDate[(orders.Asset == "D") & (orders.PMType == "PM01")], "2003-07", "2011-09")


def test_kitchener_forecast_peaks_in_winter(kitchener):
    exposure = np.ones((1, len(kitchener)))
    result = forecast_failures([kitchener], exposure, np.ones((1, 12)), items=15_761 * exposure)
    assert result.method[0].startswith(("holt-winters", "seasonal"))
    assert set(np.argsort(result.failures[0])[-3:]) == {0, 1, 11}
    assert result.failures[0, 0] > 3 * result.failures[0, 3:9].mean()


@pytest.mark.parametrize(("name", "items"), [("kitchener", 15_761), ("excavator", 1)])
@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
def test_real_series_are_forecast_no_worse_than_by_statsmodels(name, items, request):
    counts = request.getfixturevalue(name)
    origins = np.arange(len(counts) - 2 - ORIGINS, len(counts) - 2)
    source = origins[:, None] + np.arange(-len(counts), 0)
    exposure = (source >= 0).astype(float)
    result = forecast_failures(counts[source] * exposure, exposure, np.ones((ORIGINS, 3)), items=items * exposure)

    target = origins[:, None] + np.arange(3)
    actual = counts[target]
    library = [
        ExponentialSmoothing(counts[:origin], trend="add", seasonal="add", seasonal_periods=12)
        .fit()
        .forecast(3)
        .clip(0)
        for origin in origins
    ]
    naive_error = np.abs(counts[target - 12] - actual).mean()
    ours, theirs = (np.abs(forecast - actual).mean() / naive_error for forecast in (result.failures, library))
    covered = np.mean((result.lower <= actual) & (actual <= result.upper))
    print(f"\n{name}: error {ours:.3f} of seasonal naive, statsmodels {theirs:.3f}, covered {covered:.3f}")
    assert ours <= theirs
    assert covered > 0.8
