import numpy as np
import pytest
from scipy import stats

from failflow.flows.studies.kinds import example_of

KIND = 'kind = "programme-cost"\nneeded = 10\nguarantee = 0.9\n'


def test_the_example(solve):
    result = solve(example_of("programme-cost"))
    assert (result["units"], result["development_units"], result["total_cost"]) == (14, 4, pytest.approx(1234.92092))
    plain = 10 + stats.nbinom.ppf(0.9, 10, 0.8 * 0.85 * 0.7)
    assert result["plain"] == {"units": plain, "development_units": 2, "total_cost": 60 * (plain + 2)}
    assert "not demonstrated" in result["caveats"][0]


def test_a_known_reliability_and_its_confirmation(solve):
    result = solve(f"{KIND}reliability = 0.95\nconfirmation = {{ trials = 10, confirmed_reliability = 0.8 }}")
    assert (result["units"], result["expected_confidence"]) == (12, pytest.approx(0.7912142120))
    assert "not the chance to pass" in result["caveats"][0]


def test_units_from_counts_keep_the_guarantee_at_any_true_reliability(solve):
    study = f"{KIND}confidence = 0.95\nreliability = {{ items = 15, failures = "
    found = [solve(f"{study}{failures} }}") for failures in range(15)]
    true = np.linspace(0.3, 0.999, 100)[:, None]

    def least_guarantee(key):
        success = stats.binom.sf(9, [own[key] for own in found], true)
        return (stats.binom.pmf(np.arange(15), 15, 1 - true) * success).sum(axis=1).min()

    assert least_guarantee("units_at_estimate") < 0.9 <= least_guarantee("units")
    assert found[0]["units"] == 10 + stats.nbinom.ppf(0.9 / 0.95, 10, 0.05 ** (1 / 15))


def test_a_link_gives_the_counts_at_the_mission_s_end(solve, small_fleet):
    folder = small_fleet.run("2024-01-01", ("rates",)).folder
    study = f"{KIND}confidence = 0.95\nreliability = "
    linked = solve(f'{study}{{ from = "fleet/unit", mission = 100 }}', "--project", folder)
    assert linked["reliability_lower"] == pytest.approx(1 - 0.95**0.5)
    assert linked["units"] == solve(f"{study}{{ items = 2, failures = 1 }}")["units"]
    assert linked["estimates"][0]["size"] == 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "'components' is missing"),
        ("reliability = 90", "line 4, reliability"),
        ("reliability = { items = 4 }", "items is no reliability"),
        ("reliability = 0.9\nconfidence = 0.95", "Remove it"),
        ("reliability = { items = 4, failures = 0 }\nconfidence = 0.9", "a confidence above the guarantee"),
        ("reliability = { items = 4, failures = 4 }\nconfidence = 0.95", "every item failed"),
        ("reliability = { items = 4, failures = 5 }\nconfidence = 0.95", "reliability.failures: 5 of 4"),
        ("reliability = 0.9\nproduction = { cost = 1, reliability = 0.9, growth = 1 }", "the cost curves choose"),
    ],
)
def test_refusals(refusal, text, words):
    assert words in refusal(KIND + text)
