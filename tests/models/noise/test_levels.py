import math

import numpy as np
import pytest

from failflow.models.noise import OCTAVES, Level, noise_exposure, overall_level

# The standard's table of A-weights by third of an octave, from 25 Hz to 10 kHz: three for each octave.
THIRDS = np.array(
    [
        [-44.7, -39.4, -34.6],
        [-30.2, -26.2, -22.5],
        [-19.1, -16.1, -13.4],
        [-10.9, -8.6, -6.6],
        [-4.8, -3.2, -1.9],
        [-0.8, 0, 0.6],
        [1.0, 1.2, 1.3],
        [1.2, 1.0, 0.5],
        [-0.1, -1.1, -2.5],
    ]
)


def test_the_weights_are_the_tabled_ones():
    assert [overall_level({band: 50}).overall.value - 50 for band in OCTAVES] == pytest.approx(THIRDS[:, 1], abs=1e-9)


@pytest.mark.parametrize(
    ("levels", "reading", "from_bands", "agrees"),
    [
        ([104, 105, 88, 86, 83, 78, 76, 82, 76], 83, 87.71, False),
        ([107, 110, 110, 104, 105, 101, 95, 95, 90], 84, 106.32, False),
        ([96, 96, 88, 85, 82, 82, 76, 74, 68], 86, 85.94, True),
        ([95, 92, 90, 88, 83, 80, 74, 71, 61], 84, 85.58, True),
    ],
)
def test_the_published_cranes(levels, reading, from_bands, agrees):
    found = overall_level(dict(zip(OCTAVES, levels, strict=True)), reading=reading)
    assert (found.from_bands.value, found.agrees) == (pytest.approx(from_bands, abs=0.005), agrees)
    assert found.overall.value == (reading if agrees else found.from_bands.value)
    assert found.overall.lower <= reading <= found.overall.upper


def test_the_range_holds_any_spectrum():
    for thirds in np.random.default_rng(0).uniform(30, 110, (200, 9, 3)):
        octaves = 10 * np.log10((10 ** (thirds / 10)).sum(axis=1))
        found = overall_level(dict(zip(OCTAVES, octaves, strict=True))).overall
        assert found.lower - 0.05 <= 10 * math.log10((10 ** ((thirds + THIRDS) / 10)).sum()) <= found.upper + 0.05


def test_missing_bands_leave_no_upper_bound():
    assert overall_level({500: 60, 1000: 60}).overall.upper == math.inf
    assert overall_level({500: 60, 1000: 60}, reading=90).agrees


@pytest.mark.parametrize(
    ("levels", "hours", "daily", "shares"),
    [([85], [8], 85, [1]), ([88], [4], 84.9897, [1]), ([100, 80, 150], [0.08, 8, 0], 83.0103, [0.5, 0.5, 0])],
)
def test_a_day_adds_energies(levels, hours, daily, shares):
    found, parts = noise_exposure([Level(own, own - 1, own + 2) for own in levels], hours)
    assert (found.value, found.lower, found.upper) == pytest.approx((daily, daily - 1, daily + 2), abs=1e-4)
    assert parts == pytest.approx(shares)
