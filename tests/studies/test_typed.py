"""Studies with typed inputs: the reference values from file to JSON, and each refusal."""

import numpy as np
import pytest
from scipy import stats

RENEWAL = 'kind = "renewal"\nlife = { shape = 4, scale = 2 }\nhorizon = 3\n'
INTERVAL = (
    'kind = "preventive-interval"\nlife = { shape = 2.5, scale = 1000 }\ncosts = { failure = 5, preventive = 1 }\n'
)
PART = '[[parts]]\npolicy = "periodic"\nperiod = 2000\nrate = 0.001\nprice = 1\n'
SPARES = 'kind = "spares"\ntarget_availability = 0.95\n' + PART
WEAR = 'kind = "wear"\nwear_limit = 10\n'
MODES = '[[modes]]\nname = "a"\nshare = 0.5\n{}\n[[modes]]\nname = "b"\nshare = 0.5\n{}\n'
RECOVERY = 'kind = "component-recovery"\nlife_share = 0.3\n'


def test_renewal(solve):
    result = solve(RENEWAL + 'model = "kijima-1"\nq = 0.5\nitems = 10\ncompare_q = [1]')
    assert (result["expected_failures"], result["fleet_failures"]) == pytest.approx((1.929982, 19.29982), rel=1e-4)
    assert (result["intensity"], result["other_q"][0]["intensity"]) == pytest.approx((1.501610, 6.75), rel=1e-3)
    assert "expected_failures_lower" not in result
    result = solve(RENEWAL + 'model = "kijima-2"\nq = 0.5')
    assert (result["expected_failures"], result["method"]) == (pytest.approx(1.768, abs=0.004), "simulation")
    result = solve('kind = "renewal"\nlife = { distribution = "gamma", shape = 2, scale = 1 }\nhorizon = 3')
    assert result["expected_failures"] == pytest.approx(1.2506197, rel=1e-4)


@pytest.mark.parametrize(
    ("law", "costs", "conditional", "independent"),
    [
        ((2.5, 40, 200), (1000, 1000, 100), (15.018994, 16.2302561), (14.328297, 16.5593631)),
        ((2, 30, 120), (5000, 2000, 300), (7.970324, 93.2163396), (7.701590, 94.6054980)),
    ],
)
def test_both_models_of_two_causes(solve, law, costs, conditional, independent):
    result = solve(
        f"""
        kind = "preventive-interval"
        human = {{ shape = {law[0]}, scale = {law[1]} }}
        technical = {{ rate = {1 / law[2]} }}
        costs = {{ human = {costs[0]}, technical = {costs[1]}, preventive = {costs[2]} }}
        """
    )
    for model, expected in (("conditional", conditional), ("independent", independent)):
        assert (result[model]["service_interval"], result[model]["cost_rate"]) == pytest.approx(expected, rel=1e-5)
    assert min(result["curve"]["cost_rate"]) == pytest.approx(independent[1], rel=1e-5)


def test_one_law_under_each_policy(solve):
    result = solve(INTERVAL + "current_interval = 100000")
    assert (result["service_interval"], result["cost_rate"]) == pytest.approx((493.04696, 0.00346204274), rel=1e-5)
    assert result["saving_against_current"] == pytest.approx(
        1 - 0.00346204274 * stats.weibull_min(2.5, scale=1000).mean() / 5
    )
    minimal = solve(INTERVAL + 'policy = "periodic"')
    assert (minimal["service_interval"], minimal["saving"]) == (pytest.approx(1000 * (1 / 7.5) ** 0.4), None)
    block, imperfect = (
        solve(INTERVAL + text)["cost_rate"] for text in ('policy = "block"', 'policy = "periodic"\nq = 0.5')
    )
    assert result["cost_rate"] < block < imperfect < minimal["cost_rate"]


def test_no_interval_without_wear_out(solve):
    result = solve(INTERVAL.replace("2.5", "0.5277534"))
    assert (result["policy"], result["independent"]["service_interval"], result["saving"]) == (
        "run-to-failure",
        None,
        0,
    )


def test_a_plan_from_gains_and_from_its_parts(solve):
    gains = "[3207, 2554, 1933, 1626, 1594, 1486, 1484, 1465, 1462, 1430]"
    result = solve(f'kind = "replacement-plan"\nmonths = 27\nprice = 3207\ngains = {gains}')
    assert (result["value"], result["best_cycle"], result["best_cycle_gain"]) == (44714, 5, pytest.approx(1541.4))
    assert result["decisions"][2] == ["keep"] * 5 + ["replace"] * 5
    upkeep = (
        "usage_a_month = 300\nlabour_rate = 50\nrepair_hours = 4\nservice_hours = 2\nservice_interval = "
        "600\nincome = 900"
    )
    result = solve(f'kind = "replacement-plan"\nmonths = 5\nprice = 10\nrates = [0.001, 0.003]\n{upkeep}')
    assert result["gains"] == pytest.approx([900 - 50 - 60, 900 - 50 - 180])


def test_spares_with_a_duty_cycle_count_the_installed_once(solve):
    duty = "installed = 4\nduty = [{ length = 16, rate = 50e-6 }, { length = 8, rate = 5e-6 }]"
    assert solve(SPARES.replace("rate = 0.001", duty))["parts"][0]["demand_rate"] == pytest.approx(1.4e-4)
    result = solve('kind = "spares"\n' + PART + "stock = 3\nusage_per_time = 1")
    assert (result["availability"], result["delay"]) == pytest.approx((0.962429495, 37.570505))


def test_wear_averages_rates_and_not_lives(solve):
    result = solve(
        WEAR + "worn = 4\nhorizon = 50\n" + MODES.format("rate = 0.1", "rate = 0.9") + "[scatter]\nrate = 0.001"
    )
    assert (result["life"], result["remaining_life"], result["replacements"]) == pytest.approx((20, 12, 2.5))
    assert result["percentiles"]["life"] == pytest.approx([20] * 3, rel=0.002)
    assert result["modes"][1]["wear_share"] == pytest.approx(0.9)


def test_wear_is_calibrated_on_one_mix_and_planned_on_another(solve):
    modes = MODES.format("observed_share = 1\nabrasiveness = 1", "observed_share = 0\nabrasiveness = 3")
    assert solve(WEAR + "calibration = { wear = [5, 3], usage = [60, 20] }\n" + modes)["life"] == pytest.approx(50)
    result, law = (
        solve(WEAR + "calibration.life = { shape = 4, scale = 100 }\n" + modes),
        stats.weibull_min(4, scale=50),
    )
    assert result["life"] == pytest.approx(law.mean())
    assert result["percentiles"]["life"] == pytest.approx(law.ppf([0.05, 0.5, 0.95]), rel=0.01)


def test_wear_with_a_typed_coefficient_and_derived_factors(solve):
    ones = "\n".join(
        f"{name} = 1"
        for name in (
            "pressure",
            "pressure_variation",
            "pressure_frequency",
            "rubbing_path",
            "digging_time",
            "friction",
            "abrasiveness",
        )
    )
    factors = (
        f"[factors]\n{ones}\nwear_resistance = 2\nworn_face = 0.2\ntemperature = -20\ntemperature_coefficient = 0.065"
    )
    assert solve(WEAR + "coefficient = 0.1\n" + factors)["mean_rate"] == pytest.approx(0.1 * 1.088 * 1.3 / 2)


def test_recovery_in_money(solve):
    text = "replacement_factor = 0.8\nprice = 400\nfitting_cost = 100\nreconditionings = 2\nrecoverable_share = 0.9\n"
    result = solve(RECOVERY + text + "reconditioning_cost = 200\n[improvements]\nfitting_cost = 0\nlife_share = 0.5")
    assert (result["decision"], result["cost"]) == ("recondition", pytest.approx(400 * (1 / 0.205377 - 1), rel=1e-5))
    assert [gain["name"] for gain in result["improvements"]] == ["life_share", "fitting_cost"]
    assert sum(gain["weight"] for gain in result["improvements"]) == pytest.approx(1)
    assert solve(RECOVERY + text + "reconditioning_cost = 450")["decision"] == "buy-new"


def test_a_conversion_warns_of_extrapolation_and_of_no_relation(solve):
    start = 'kind = "usage-conversion"\nlevel = 0.95\nvalue = {}\npairs = {}'
    pairs = np.column_stack([range(1, 7), [3, 5, 8, 8, 12, 13]]).tolist()
    result = solve(start.format(100, pairs))
    assert (result["converted"], result["converted_upper"]) == pytest.approx((203.92381, 257.75006))
    assert "extrapolation, 17 times" in result["caveats"][0]
    assert "extrapolation" not in str(solve(start.format(4, pairs))["caveats"])
    assert solve(start.format(2, [[1, 5], [2, 3], [3, 6]]))["answer"].startswith("Cannot tell")


def test_analogues_of_each_measure(solve):
    start = 'kind = "analogues"\nmeasure = "{}"\nsample = {}\ncandidates.old = {}'
    result = solve(start.format("rate", "{ failures = 5, exposure = 1e3 }", "{ failures = 40, exposure = 9e3 }"))
    assert (result["analogues"], result["pooled"]) == (["old"], pytest.approx(0.0045))
    result = solve(
        start.format("life", "{ failed = [1, 2, 3, 4, 5] }", "{ failed = [9], suspended = [8, 9, 9, 9, 9, 9, 9] }")
    )
    assert (result["test"], result["candidates"][0]["verdict"]) == ("log-rank", "differs")


def test_a_name_cannot_steer_the_terminal(solve):
    text = solve('title = "a\\u001b[31m\\nb"\n' + SPARES + 'name = "[red]x\\u0007"', output="text")
    assert "a\\x1b[31m\\nb" in text
    assert "[red]x\\x07" in text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("horizon = 3", "study.toml: it names no kind"),
        ('kind = "renwal"', "line 1, kind: 'renwal' is no kind of study. Did you mean 'renewal'?"),
        (RENEWAL + "modle = 1", "line 4, modle: 'modle' is not a key here. Did you mean 'model'?"),
        (RENEWAL + "q = 0,5", "line 4: this is not valid TOML"),
        (RENEWAL + "x = " + "[" * 5000, "nest too deeply"),
        (RENEWAL + "q = -1", "line 4, q: -1 is not allowed"),
        (RENEWAL + "q = true", "q: true is not allowed"),
        (RENEWAL + "q = nan", "finite"),
        (RENEWAL.replace("shape", "shap"), "line 2, life.shap: 'shap' is not a key here. Did you mean 'shape'?"),
        (RENEWAL.replace("shape = 4", "rate = 4"), "life: rate with scale is no law"),
        (RENEWAL.replace("{ shape = 4, scale = 2 }", "4"), "It should be a table"),
        (RENEWAL.replace("horizon = 3", ""), "'horizon' is missing"),
        (RENEWAL.replace("= 3", "= 3e6"), "line 3, horizon: one item would fail more than 10,000 times"),
        (RENEWAL.replace("= 3", "= 30") + 'model = "kijima-2"\nq = 2', "line 5, q: under model II"),
        (
            'usage_unit = "km"\n' + RENEWAL.replace("4,", '4, usage_unit = "hours",'),
            "life: it is in hours, but the rest",
        ),
        (RENEWAL.replace("shape = 4, scale = 2", 'from = "a/b"'), "life: it needs a warehouse"),
        (INTERVAL + "q = 0.5", "it is for parts that are repaired"),
        (INTERVAL + "human = { rate = 1 }", "either life, or human and technical"),
        (INTERVAL.replace(", preventive = 1", ""), "costs.preventive: 'preventive' is missing"),
        (INTERVAL.replace("2.5,", '2.5, distribution = "gamma",') + 'policy = "block"', "only Weibull laws"),
        ('kind = "replacement-plan"\nmonths = 601\ngains = [1]\nprice = 1', "months: 601 is not allowed"),
        ('kind = "replacement-plan"\nmonths = 6\nrates = [1]\nprice = 1', "'usage_a_month' is missing"),
        (SPARES.replace("0.95", "1"), "line 2, target_availability: no stock rules out"),
        (SPARES + "budget = 4", "parts[1].budget: 'budget' does not belong in this table"),
        (SPARES + PART + "needed = 3", "line 13, parts[2].needed: 3 is out of range"),
        (SPARES.replace("0.001", "100"), "exceed the limit of 2,000"),
        (SPARES.replace('"periodic"', '"continuous"'), "parts[1].period: the policy continuous does not take it"),
        ('usage_unit = "km"\ntime_unit = "days"\n' + SPARES, "rates are per km, but times are in days"),
        (WEAR + MODES.format("friction = 1", "friction = 2"), "needs a calibration or a coefficient"),
        (WEAR + "coefficient = 8.1e-8\n" + MODES.format("friction = 1", "friction = 2"), "modes[1]: it lacks pressure"),
        (WEAR + MODES.format("rate = 1", "rate = 2").replace("0.5", "0.6"), "modes: the shares of time add up to 1.2"),
        (WEAR + "coefficient = 1\nfactors = { temperature = 0, temperature_coefficient = 0.06 }", "at 0 °C"),
        (WEAR + "worn = 11\n" + MODES.format("rate = 1", "rate = 2"), "worn: it exceeds the limit"),
        (RECOVERY + "replacement_factor = 0.7", "line 3, replacement_factor: lives that start at 0.3"),
        (RECOVERY + "reconditionings = 2", "reconditioning_cost: it goes with"),
        ('kind = "usage-conversion"\nvalue = 1\npairs = [[1, 2], [2, 3]]', "line 3, pairs: there are 2"),
        ('kind = "analogues"\nsample = [1, 0]\ncandidates.a = [1]', "sample[2]: 0 is not allowed"),
        ('kind = "analogues"\nsample = { failed = [1], suspended = [2] }\ncandidates.a = [1]', "does not suit measure"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_mistake_gets_its_place_cause_and_remedy(refusal, text, words):
    assert words in refusal(text)
