"""The study `noise`."""

import math

import pytest

from failflow.flows.studies.kinds import example_of

KIND = 'kind = "noise"\n'
LIMITS = "band_limits = [95, 95, 87, 81, 78, 75, 73, 71, 69]\n"


def test_the_published_cranes_from_a_file(solve, tmp_path):
    (tmp_path / "n.csv").write_text(
        f"name,{','.join(f'levels {n}' for n in range(1, 10))},reading\n"
        "cabin,104,105,88,86,83,78,76,82,76,83\nplatform,107,110,110,104,105,101,95,95,90,84\n"
        "travelling,96,96,88,85,82,82,76,74,68,86\nworking,95,92,90,88,83,80,74,71,61,84\n"
    )
    result = solve(KIND + LIMITS + 'overall_limit = 85\nplaces = { file = "n.csv" }')
    found = [(row["bands_over"], row["worst_excess"], row["worst_band"], row["verdict"]) for row in result["places"]]
    assert found == [(9, 11, 4000, "undecided"), (9, 27, 500, "undecided"), (8, 7, 1000, "not-met"), (5, 7, 250, "met")]
    assert [caveat.split()[1] for caveat in result["caveats"]] == ["cabin", "platform"]


def test_the_example_s_day(solve):
    assert solve(example_of("noise"))["daily_exposure"] == pytest.approx(
        10 * math.log10((2 * 10**8.6 + 5 * 10**8.4) / 8)
    )


@pytest.mark.parametrize(("uncertainty", "verdict"), [(0, "met"), (1, "undecided")])
def test_a_level_on_its_limit_does_not_exceed_it(solve, uncertainty, verdict):
    places = '[{ name = "a", reading = 85, hours = 2.7 }, { name = "b", reading = 85, hours = 5.3 }]'
    result = solve(f"{KIND}daily_limit = 85\noverall_limit = 85\nuncertainty = {uncertainty}\nplaces = {places}")
    assert (result["estimate_meets_limit"], result["verdict"], result["places"][0]["verdict"]) == (
        True,
        verdict,
        verdict,
    )


def test_meeting_every_band_does_not_meet_the_overall_limit(solve):
    levels = LIMITS.replace("band_limits", "levels")
    [row] = solve(f'{KIND}{LIMITS}overall_limit = 80\n[[places]]\nname = "a"\n{levels}')["places"]
    assert (row["bands_over"], row["estimate_meets_limit"]) == (0, False)


def test_a_few_quiet_bands_show_nothing(solve):
    result = solve(KIND + 'bands = [500]\noverall_limit = 80\nplaces = [{ name = "a", levels = [40] }]')
    assert result["places"][0]["verdict"] == "undecided"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('places = [{ name = "a" }]', "places[1].levels: nothing is measured"),
        ('places = [{ name = "a", levels = [80, 80] }]', "2 values for 9 bands"),
        ('band_limits = [80]\nplaces = [{ name = "a", reading = 80 }]', "band_limits: it has 1 value"),
        ('bands = [100]\nplaces = [{ name = "a", reading = 80 }]', "not different octave bands"),
        ('places = [{ name = "a", reading = 850 }]', "places[1].reading: 850 dB is no sound"),
        ('daily_limit = 80\nplaces = [{ name = "a", reading = 80 }]', "it has no hours"),
        (
            'places = [{ name = "a", reading = 8 }, { name = "b", reading = 8, hours = 1 }]',
            "places[1]: it has no hours",
        ),
        ('places = [{ name = "a", reading = 8, hours = 20 }, { name = "b", reading = 8, hours = 5 }]', "add up to 25"),
    ],
)
def test_refusals(refusal, text, words):
    assert words in refusal(KIND + text)
