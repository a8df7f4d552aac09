import itertools
import math

import numpy as np
import pytest

from failflow.models.rating import Bands, Grade, group_verdict, rate_state

ORDER = ["green", "yellow", "red"]
AGE = Bands(21, 35, 55, 60)


def test_the_best_band_may_lie_in_the_middle_and_holds_its_thresholds():
    colours = [AGE.grade(age).colour for age in (20, 21, 34, 35, 55, 56, 60, 61)]
    assert colours == ["red", "yellow", "yellow", "green", "green", "yellow", "yellow", "red"]


def test_bounds_reach_every_colour_between_them():
    random = np.random.default_rng(0)
    for _ in range(300):
        thresholds = [int(own) if random.random() < 0.7 else None for own in np.sort(random.integers(0, 9, 4))]
        if thresholds != [None] * 4:
            bands, (lower, upper) = Bands(*thresholds), np.sort(random.integers(-1, 10, 2))
            seen = sorted((bands.grade(x).colour for x in np.arange(lower, upper + 0.1, 0.5)), key=ORDER.index)
            found = bands.grade(lower, (lower, upper))
            assert (found.best, found.worst) == (seen[0], seen[-1])


def test_a_colour_is_told_only_if_no_missing_value_could_change_it():
    for colours in itertools.product([*ORDER, None], repeat=3):
        rating = rate_state({str(n): Grade.of(own) if own else AGE.grade(math.nan) for n, own in enumerate(colours)})
        fillings = itertools.product(*([own] if own else ORDER for own in colours))
        possible = {max(filled, key=ORDER.index) for filled in fillings}
        assert rating.colour == (next(iter(possible)) if len(possible) == 1 else None)
        expected = "not-met" if possible == {"red"} else "undecided" if "red" in possible else "met"
        assert group_verdict([rating, Grade.of("green")]) == expected


def test_yellows_do_not_add_up_to_red():
    rating = rate_state({str(n): Grade.of("yellow") for n in range(43)})
    assert (rating.colour, group_verdict([rating] * 9)) == ("yellow", "met")


@pytest.mark.parametrize("call", [lambda: rate_state({}), lambda: group_verdict([]), lambda: Bands(math.nan)])
def test_nothing_is_not_green(call):
    with pytest.raises(ValueError, match="there is no"):
        call()
