"""Rule 7: exposure, unknown positions, and units that differ."""

from datetime import date, timedelta

import numpy as np
import pytest
from scipy.stats import chi2

UNIT = "unit_id,in_service_date\nA,2023-01-01"
DOORS = "component,quantity\ndoor,3"
END = "2023-04-11"


def test_known_positions_give_exact_lives(fleet):
    claims = "unit_id,failure_date,component,position\nA,2023-01-11,door,1\nA,2023-01-31,door,1\nA,2023-01-31,door,2"
    fleet.write(units=UNIT, components=DOORS, claims=claims).run(END, steps=("rates",))
    assert fleet.rows("select failures, exposure from indicators") == [(3, 300)]
    assert fleet.rows("select position, age, failed, is_approximate from lives order by all") == [
        ("1", 10, True, False),
        ("1", 20, True, False),
        ("1", 70, False, False),
        ("2", 30, True, False),
        ("2", 70, False, False),
        (None, 100, False, False),
    ]


def test_unknown_positions_merge_nothing_and_mark_the_lives(fleet):
    claims = "unit_id,failure_date,component\nA,2023-01-11,door\nA,2023-01-11,door"
    fleet.write(units=UNIT, components=DOORS, claims=claims).run(END, steps=("rates", "life"))
    assert fleet.rows("select failures, exposure from indicators") == [(2, 300)]
    assert fleet.column("select age from lives order by all") == [10, 10, 90, 90, 100]
    assert fleet.column("select distinct is_approximate from life_fits") == [True]
    assert "approximate-lives" in fleet.notices()


def test_more_positions_than_items_is_a_warning(fleet):
    claims = "unit_id,failure_date,component,position\nA,2023-01-11,door,L\nA,2023-01-11,door,R"
    fleet.write(units=UNIT, claims=claims).run(END)
    assert fleet.value("select count(*) from failures") == 2
    assert "fleet/door" in fleet.notices()["more-positions-than-items"]


def test_drawn_positions_invent_no_wear_out_under_a_constant_rate(fleet):
    random = np.random.default_rng(2)
    claims = zip(random.integers(0, 200, 3000), random.integers(0, 3650, 3000), strict=True)
    fleet.write(
        units="unit_id,in_service_date\n" + "".join(f"{unit},2010-01-01\n" for unit in range(200)),
        components="component,quantity\ndoor,6",
        claims="unit_id,failure_date,component\n"
        + "".join(f"{unit},{date(2010, 1, 1) + timedelta(int(day))},door\n" for unit, day in claims),
    ).run("2019-12-30", steps=("life",))
    # The shape's standard error is about 0.015.
    assert fleet.value("select shape from life_fits where distribution = 'weibull'") == pytest.approx(1, abs=0.05)
    assert fleet.value("select sum(age) from lives") == pytest.approx(200 * 6 * 3650)


@pytest.mark.parametrize(("failing_units", "method"), [(20, "poisson"), (2, "unit-robust")])
def test_bounds_widen_when_units_differ(fleet, failing_units, method):
    days = (date(2023, 1, 2) + timedelta(number) for number in range(40))
    fleet.write(
        units="unit_id,in_service_date\n" + "".join(f"{unit},2023-01-01\n" for unit in range(20)),
        claims="unit_id,failure_date\n" + "".join(f"{index % failing_units},{day}\n" for index, day in enumerate(days)),
    ).run(steps=("rates",))
    [(used, lower)] = fleet.rows("select method, mtbf_lower from indicators")
    poisson = 2 * 20 * 365 / chi2.ppf(0.95, 82)
    assert used == method
    assert lower == pytest.approx(poisson) if method == "poisson" else lower < poisson / 2
