"""The study `protection-budget`, typed and linked."""

import math

import pytest
from scipy import stats

from failflow.flows.studies.kinds import example_of


def study(*options, sites='{ site = "A", demands = 10 }', criterion="quantile", top=""):
    rows = ", ".join(f'{{ site = "A", {row} }}' for row in options)
    head = f'kind = "protection-budget"\nbudget = 5\nperiod = 100\ncriterion = "{criterion}"\n{top}\n'
    return f"{head}sites = [{sites}]\noptions = [{rows}]\n"


OLD, NEW = 'option = "old", cost = 0, probability = 0.002', 'option = "new", cost = 5, probability = 0.001'


def has_caveat(result, words):
    return any(words in caveat for caveat in result["caveats"])


def test_the_example_by_hand(solve):
    result = solve(example_of("protection-budget"))
    assert (result["plan"], result["cost"], result["is_proven"]) == (["lights"] * 3, 500_000, True)
    assert result["expected_loss"] == pytest.approx(3650 * 1e-5 * (40 * 3e5 + 12 * 6e5 + 90 * 2e5))
    today = result["present"]
    assert today["expected_loss_high"] - today["expected_loss"] == pytest.approx(3650 * 12 * 4e-5 * 2 * 1e5)
    plans = {own["criterion"]: own["plan"] for own in result["compare"]}
    assert plans["no-incident"] == plans["quantile"] == ["lights", "signs", "barriers"]
    assert [(own["budget"], own["cost"]) for own in result["other_budgets"]] == [(4e5, 2.5e5), (1.5e6, 1.25e6)]


def test_demands_count_over_the_whole_period(solve):
    result = solve(study(NEW, OLD))
    assert (result["plan"], result["present"]["plan"], result["expected_loss"]) == (["new"], ["old"], None)
    assert (result["expected_incidents"], result["no_incident_probability"]) == pytest.approx((1, 0.999**1000))
    assert (result["quantile"], result["caveats"]) == (stats.binom.ppf(0.95, 1000, 0.001), [])
    assert solve(study(OLD, NEW.replace("5", "6")))["answer"].startswith("No upgrade within 5 helps")


def test_intervals_count_at_their_midpoints_or_their_high_ends(solve):
    options = (
        OLD + ", loss = 100",
        NEW + ", loss = 50",
        'option = "untried", cost = 4, probability_low = 0, probability_high = 0.0016, loss_low = 20, loss_high = 80',
    )
    result = solve(study(*options, criterion="expected-loss"))
    assert result["plan"] == ["untried"]
    assert [result[f"expected_loss{end}"] for end in ("_low", "", "_high")] == pytest.approx([0, 40, 128])
    assert solve(study(*options, criterion="expected-loss", top="cautious = true"))["plan"] == ["new"]


def test_the_worst_case_over_two_intensities_from_files(solve, tmp_path, monkeypatch):
    (tmp_path / "sites.csv").write_text("site,intensity,frequency,priority\nA,1,2,\nA,2,0.1,\nB,1,1,2\nB,2,0.1,\n")
    rows = ["A,old,0,0.5,10,40", "A,new,5,0.125,10,40", "B,old,0,0.5,4,45", "B,new,5,0.25,4,45"]
    lines = [
        f"{site},{option},{cost},{chance},{intensity},{loss}"
        for site, option, cost, chance, *losses in (row.split(",") for row in rows)
        for intensity, loss in enumerate(losses, 1)
    ]
    (tmp_path / "options.csv").write_text("\n".join(["site,option,cost,probability,intensity,loss", *lines]))
    text = """
        kind = "protection-budget"
        budget = 5
        period = 1
        criterion = "worst-case"
        worst_events = [1, 1]
        sites = { file = "sites.csv" }
        options = { file = "options.csv" }
    """
    result = solve(text)
    assert (result["plan"], result["worst_loss"], result["present"]["worst_loss"]) == (["old", "new"], 27.5, 50)
    assert {own["criterion"]: own["plan"] for own in result["compare"]}["expected-loss"] == ["new", "old"]
    for name, value in (("_MOST_CELLS", 0), ("_MOST_FOR_SEVERAL", 2)):
        monkeypatch.setattr(f"failflow.models.protection._worst_case.{name}", value)
    cut_short = solve(text)
    assert (cut_short["is_proven"], "not proven best" in cut_short["answer"]) == (False, True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (study(OLD, NEW.replace("0.001", "0.003")), "less safe than the present one is left out: “new” at “A”"),
        (study(OLD + ", loss = 10", NEW + ", loss = 11"), "costs more than with the present option"),
        (study(OLD.replace("0.002", "0.2"), NEW), "another plan may have a lower one"),
        (study(OLD, NEW.replace("0.001", "0")), "a clean record does not show"),
        (study(OLD + ", loss = 1", NEW + ", loss = 1", criterion="expected-loss"), "saves 1 in the period, less than"),
        (study(OLD, sites='{ site = "A", demands = 1e9 }'), "the limit for an exact quantile"),
        (
            study(
                OLD,
                OLD.replace("0.002", "0.001, intensity = 2"),
                sites='{ site = "A", demands = 1 }, { site = "A", demands = 1, intensity = 2 }',
            ),
            "falls as the intensity rises",
        ),
    ],
)
def test_doubtful_inputs_get_a_caveat(solve, text, words):
    assert has_caveat(solve(text), words)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (study(OLD.replace("0.002", "1")), "options[1].probability: it gives an incident at every demand"),
        (study(OLD.replace("0.002", "5")), "not a percentage"),
        (study(NEW), "0 options that cost 0"),
        (study(OLD, NEW.replace("5", "0")), "2 options that cost 0"),
        (study(OLD, NEW, sites='{ site = "A", demands = 1, present = "new" }'), "keeping the present option is free"),
        (study(OLD, sites='{ site = "A", demands = 1, present = "olde" }'), "Did you mean 'old'"),
        (study(OLD, OLD), "'old' stands twice"),
        (study(OLD, sites='{ site = "B", demands = 1 }'), "there is no site 'A'"),
        (study(OLD, sites='{ site = "A", demands = 1 }, { site = "B", demands = 1 }'), "'B' has no options"),
        (study(OLD, sites='{ site = "A", demands = 1, frequency = 1 }'), "Give just one"),
        (study(OLD, sites='{ site = "A", demands = 0.004 }'), "0.4 demands"),
        (study(OLD, sites='{ site = "A", demands = 1, cascade = 2 }'), "it multiplies losses"),
        (study(OLD + ", intensity = 2"), "meets no events of intensity 2"),
        (study(OLD + ", loss = 1", NEW), "options[2]: it has no loss"),
        (study(OLD + ", loss_low = 2, loss_high = 1"), "loss_low is above loss_high"),
        (study(OLD, criterion="expected-loss"), "it weighs losses"),
        (study(OLD + ", loss = 1", criterion="worst-case"), "needs worst_events"),
        (study(OLD + ", loss = 1", top="worst_events = [1, 1]"), "worst_events: it does not count"),
        (study(OLD, top="cautious = true"), "there are none"),
    ],
)
def test_refusals(refusal, text, words):
    assert words in refusal(text)


@pytest.fixture(scope="module")
def doors(new_fleet):
    """60 units, each with 10 cycles a day through 2021. The motors fail 40 times, and the locks never."""
    return (
        new_fleet()
        .write(
            '[fleet]\nusage_unit = "cycles"',
            units="unit_id,in_service_date\n" + "\n".join(f"{unit},2021-01-01" for unit in range(60)),
            readings="unit_id,date,usage\n" + "\n".join(f"{unit},2022-01-01,3650" for unit in range(60)),
            components="component,quantity\nmotor,1\nlock,1",
            claims="unit_id,component,failure_date,cost\n"
            + "\n".join(f"{unit},motor,2021-{1 + unit % 12:02}-15,{100 + 10 * unit}" for unit in range(40)),
        )
        .run("2022-01-01", ("rates",))
    )


LINK = '{ from = "fleet/motor" }'


@pytest.mark.parametrize(
    ("site", "present", "new"), [(f"demands = {LINK}", LINK, 1e-5), (f"frequency = {LINK}", 1, 0.1)]
)
def test_the_records_give_demands_probabilities_frequencies_and_losses(solve, doors, site, present, new):
    options = f'option = "old", cost = 0, probability = {present}', f'option = "new", cost = 5, probability = {new}'
    text = study(
        *(f"{own}, loss = {LINK}" for own in options), sites=f'{{ site = "A", {site} }}', top='time_unit = "days"'
    )
    result = solve(text, "--project", doors.folder)
    today, share = result["present"], 100 / 365
    bounds = stats.chi2.ppf([0.05, 0.95], [80, 82]) / 2 * share
    assert [today[f"expected_incidents{end}"] for end in ("", "_lower", "_upper")] == pytest.approx(
        [40 * share, *bounds]
    )
    assert today["expected_loss"] == pytest.approx(40 * share * 295)
    assert today["expected_loss_upper"] > bounds[1] * 295
    assert today["poisson_quantile_upper"] == stats.poisson.ppf(0.95, bounds[1])
    assert sorted(own["origin"] for own in result["estimates"]) == ["failures", "indicators", "units"]
    assert not has_caveat(result, "today's protection")


def test_a_clean_record_gives_a_bound_and_not_a_probability_of_0(solve, refusal, doors):
    text = study('option = "old", cost = 0, probability = { from = "fleet/lock" }')
    assert 'constant_rate = "upper-bound"' in refusal(text, "--project", doors.folder)
    result = solve(text.replace('lock"', 'lock", constant_rate = "upper-bound"'), "--project", doors.folder)
    assert result["expected_incidents"] == pytest.approx(1000 * -math.log(0.05) / (60 * 3650))
    linked = study(OLD, sites=f'{{ site = "A", frequency = {LINK} }}')
    assert "time_unit" in refusal(linked, "--project", doors.folder)
    assert has_caveat(solve(linked + 'time_unit = "days"', "--project", doors.folder), "today's protection")
