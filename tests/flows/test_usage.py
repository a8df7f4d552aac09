from datetime import date

import numpy as np
import pytest

from failflow.flows.steps.usage import read_usage
from failflow.warehouse.connection import open_to_read

FIRST = (date(2023, 1, 1) - date(1970, 1, 1)).days


def test_usage_on_many_days_follows_the_readings_and_is_held_outside_the_window(fleet):
    fleet.write(
        "[fleet]\nusage_unit = 'km'\nrecords_from = 2023-01-21",
        units="unit_id,in_service_date,retired_date\nA,2023-01-01,2023-02-10\nB,2023-01-31,",
        readings="unit_id,date,usage\nA,2023-01-11,100\nA,2023-01-31,500\nA,2023-02-20,600\nB,2023-02-10,50",
    ).run("2023-03-02")
    with open_to_read(fleet.project.warehouse) as connection:
        usage = read_usage(connection)
    days = np.arange(-5.0, 80, 5)
    expected = np.column_stack(
        [np.interp(days.clip(20, 40), [0, 10, 30, 50], [0, 100, 500, 600]), 5 * (days.clip(30, 60) - 30)]
    )
    assert usage.observed_on(FIRST + days) == pytest.approx(expected)
    assert np.array([usage.observed(FIRST + day) for day in days]) == pytest.approx(expected)
