"""The risk of a passage, against the paper, closed forms and a simulation."""

import math
from dataclasses import replace

import numpy as np
import pytest

from failflow.models.route import Hazard, Section, route_risk
from failflow.models.unsolvable import Unsolvable

STORM = Hazard("storm", 2, 25, 0.5)
LINE = Section(100, 50, 0.5)
AT_RANDOM = {"distance_order": 1, "time_order": 1}
# Length, trains a day, and the printed probabilities of flood, hurricane, rain and the section.
TABLE = np.array(
    [
        (77, 46, 1.506e-4, 9.058e-4, 1.028e-9, 1.087e-4),
        (40.5, 40, 5.165e-5, 4.765e-4, 2.122e-10, 5.552e-5),
        (63.8, 41, 8.830e-5, 7.506e-4, 3.944e-10, 8.786e-5),
        (19.8, 42, 2.961e-5, 2.33e-4, 1.44e-10, 2.741e-5),
        (87.6, 42, 1.31e-4, 1.03e-3, 6.361e-10, 1.212e-4),
        (18.2, 77, 8.89e-5, 2.142e-4, 7.187e-9, 2.89e-5),
    ]
)


def test_the_papers_table_with_the_fitted_traffic():
    hazards = [Hazard("flood", 1, 15, 1, 0.06), Hazard("wind", 2, 300, 120, 0.11), Hazard("rain", 15, 1, 3, 0.83)]
    sections = [Section(length, 38.8, 22.08 / trains) for length, trains in TABLE[:, :2]]
    found = route_risk(sections, hazards, distance_order=7, time_order=7)
    assert np.column_stack([found.by_cell, found.weighted_by_section]) == pytest.approx(TABLE[:, 2:], 5e-4, 0)
    assert (found.weighted_probability, found.probability) == pytest.approx((4.295470239e-4, 4.1432343e-3), 1e-8, 0)
    assert found.weighted_probability < found.by_hazard[1] < found.probability


def test_one_section_in_closed_form():
    one_way = route_risk([LINE], [STORM], directions=1, **AT_RANDOM)
    assert one_way.probability == pytest.approx((1 - math.exp(-4 / 8760)) * (1 - 1 / math.e) ** 2, 1e-10, 0)
    both = route_risk([LINE], [STORM], distance_order=2, time_order=2)
    assert (both.probability, both.weighted_probability) == pytest.approx([3.221188121e-4] * 2, 1e-8, 0)


def test_a_tiny_probability_keeps_its_digits():
    found = route_risk([LINE], [replace(STORM, extent=25e-6, duration=1e3)], distance_order=7, time_order=1)
    assert found.probability == pytest.approx(2 * -math.expm1(-4 / 8760) * 7e-6**7 / math.factorial(7), 1e-4, 0)


def test_a_simulation_with_unequal_directions_and_local_counts():
    sections = [Section(100, 50, 0.5, 25, 2), Section(30, 60, 1, yearly_counts={"storm": 0, "flood": 9000})]
    hazards = [replace(STORM, yearly_count=1000), Hazard("flood", 500, 40, 2)]
    random, size = np.random.default_rng(1), 200_000
    struck = np.zeros((2, 2, 2, size), bool)
    for way, section, length, speed, headway in (
        (0, 0, 100, 50, 0.5),
        (1, 0, 100, 25, 2),
        (0, 1, 30, 60, 1),
        (1, 1, 30, 60, 1),
    ):
        for at, count in enumerate([(1000, 500), (0, 9000)][section]):
            struck[way, section, at] = (
                (random.poisson(count / 8760 * length / speed, size) > 0)
                & (random.gamma(3, speed * headway / 3, size) < hazards[at].extent)
                & (random.gamma(2, headway / 2, size) < hazards[at].duration)
            )
    found = route_risk(sections, hazards, distance_order=3, time_order=2)
    for name, axes in {
        "probability": (0, 1, 2),
        "by_direction": (1, 2),
        "by_section": (0, 2),
        "by_hazard": (0, 1),
    }.items():
        assert getattr(found, name) == pytest.approx(struck.any(axis=axes).mean(axis=-1), abs=0.004)
    assert found.weighted_by_section[1] == pytest.approx(found.by_cell[1, 1])


def test_weights_default_to_shares_of_the_events():
    hazards = [STORM, Hazard("flood", 6, 3, 9)]
    found = route_risk([LINE], hazards, directions=1, **AT_RANDOM)
    assert found.weighted_probability == pytest.approx(found.by_hazard @ [0.25, 0.75])
    assert route_risk([LINE], [replace(STORM, yearly_count=0)], **AT_RANDOM).weighted_probability == 0


@pytest.mark.parametrize(
    ("changes", "argument"),
    [
        ({"sections": []}, "sections"),
        ({"sections": [replace(LINE, return_speed=0)]}, "return_speed"),
        ({"sections": [replace(LINE, yearly_counts={"snow": 1})]}, "yearly_counts"),
        ({"hazards": [replace(STORM, yearly_count=-1)]}, "yearly_count"),
        ({"hazards": [replace(STORM, weight=0.5)]}, "hazards"),
        ({"hazards": [replace(STORM, weight=1), STORM]}, "hazards"),
        ({"time_order": 1.5}, "time_order"),
        ({"directions": 3}, "directions"),
    ],
)
def test_refusals(changes, argument):
    with pytest.raises(Unsolvable) as refused:
        route_risk(**{"sections": [LINE], "hazards": [STORM]} | AT_RANDOM | changes)
    assert refused.value.argument == argument
