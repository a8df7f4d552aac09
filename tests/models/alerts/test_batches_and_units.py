import numpy as np
import pytest
from scipy import integrate, special, stats

from failflow.models.alerts import check_targets, find_bad_batches, find_bad_units
from failflow.models.alerts._spells import _EDGES, BINS, BinnedSpells
from failflow.models.alerts._units import _poisson_lognormal_tail

LEVEL = 1e-4
MONTH = np.arange(2400) // 100


def lives(factor=1.0, shape=1.0, month=MONTH):
    """One life for each unit. Later months have been watched for less long."""
    life = 80 * (np.random.default_rng(1).exponential(size=len(month)) / factor) ** (1 / shape)
    watched = 30.0 - month
    return {"age": np.minimum(life, watched), "failed": life < watched, "unit": np.arange(len(month)), "month": month}


def runs(spells):
    found = find_bad_batches(**spells, level=LEVEL).batches
    return [(a, b) for a, b, p_value in zip(found.first, found.last, found.p_value, strict=True) if p_value <= LEVEL]


def test_binned_exposure_is_each_spell_s_overlap_with_each_bin():
    random = np.random.default_rng(1)
    age, weight, known = random.lognormal(0, 2, 200), random.uniform(1, 3, 200), random.random(200) < 0.8
    entry, group = age * random.random(200) * (random.random(200) < 0.5), np.zeros(200, dtype=int)
    spells, edges = BinnedSpells(entry, age, known, group, 1), _EDGES * age[known].max()
    overlap = np.maximum(np.minimum(age[:, None], edges[1:]) - np.maximum(entry[:, None], edges[:-1]), 0)
    overlap = np.column_stack([overlap * known[:, None], (age - entry) * ~known]) / edges[-1]
    assert spells.tabulate(slice(None), group, 1, np.ones(200), weight)[1][0] == pytest.approx(weight @ overlap)
    hazard = random.random((1, BINS))
    assert spells.expected(hazard, np.ones(200))[0] == pytest.approx(overlap @ hazard[0])


@pytest.mark.parametrize("shape", [0.4, 1, 2.5])
def test_months_are_compared_at_equal_ages(shape):
    assert runs(lives(shape=shape)) == []
    assert runs(lives(np.where(MONTH == 5, 8, 1), shape)) == [(5, 5)]


def test_neighbours_are_one_run_and_distant_months_two():
    assert runs(lives(np.where(np.isin(MONTH, (3, 4, 15)), 8, 1))) == [(3, 4), (15, 15)]
    # Nothing was built in between.
    assert runs({**lives(np.where(np.isin(MONTH, (3, 4)), 8, 1)), "month": MONTH * 5}) == [(15, 20)]


def test_a_batch_that_is_most_of_the_fleet_does_not_set_the_baseline():
    month = np.append(MONTH, np.full(6000, 22))
    found = find_bad_batches(**lives(np.where(month == 22, 4, 1), 0.7, month), level=LEVEL).batches
    assert (list(found.first), list(found.last)) == ([22], [22])
    assert found.observed / found.expected == pytest.approx([4], rel=0.2)


def test_one_bad_unit_makes_no_bad_month():
    spells = lives()
    more = {"age": np.full(150, 0.1), "failed": np.ones(150, dtype=bool)}
    spells |= {name: np.append(spells[name], values) for name, values in more.items()}
    assert runs({**spells, "unit": np.append(spells["unit"], np.full(150, 700))}) == []
    assert runs({**spells, "unit": np.append(spells["unit"], 700 + np.arange(150) % 100)}) == [(7, 7)]


def test_neither_the_unit_nor_the_order_nor_other_groups_matter():
    spells = lives(np.where(MONTH == 5, 5, 1))
    alone = find_bad_batches(**spells, level=LEVEL)
    other, order = lives(month=MONTH // 4), np.random.default_rng(1).permutation(4800)
    both = find_bad_batches(
        np.append(other["age"], 1e9 * spells["age"])[order],
        np.append(other["failed"], spells["failed"])[order],
        unit=order,
        month=np.append(other["month"], MONTH),
        group=np.arange(4800) // 2400,
        level=LEVEL,
    )
    assert both.batches.p_value == pytest.approx(alone.batches.p_value, rel=1e-6, abs=0)
    assert both.expected[2400:] == pytest.approx(alone.expected)


@pytest.mark.parametrize(("count", "mean", "variance"), [(3, 0.01, 0.01), (8, 0.5, 0.3), (40, 2, 1), (900, 300, 0.05)])
def test_the_poisson_lognormal_tail_against_quadrature(count, mean, variance):
    def density(z):
        return stats.norm.pdf(z) * special.gammainc(count, mean * np.exp(np.sqrt(variance) * z))

    exact, _ = integrate.quad(density, -10, 12, points=range(8), epsabs=0)
    found = _poisson_lognormal_tail(*(np.array([value], dtype=float) for value in (count, np.log(mean), variance)))
    assert found == pytest.approx([exact], rel=0.03, abs=0)


def test_a_unit_is_judged_by_its_exposure_and_by_the_spread_among_its_peers():
    random = np.random.default_rng(1)
    alike, unlike = random.poisson(2, 500), random.poisson(2 * random.gamma(1, 1, 500))
    counts = np.concatenate([[25], alike, [25], unlike, [25], alike])
    expected = np.where(np.arange(1503) == 1002, 12, 1)
    bad = find_bad_units(counts, expected, group=np.arange(1503) // 501)
    assert list(bad.unit[bad.p_value < 0.05]) == [0]
    assert bad.p_value[0] < LEVEL
    assert bad.expected[0] == pytest.approx(alike.mean(), rel=0.01)


def test_a_few_bad_units_do_not_hide_each_other():
    bad = find_bad_units([25, 25, 25, *np.random.default_rng(1).poisson(1, 300)], np.ones(303))
    assert list(bad.unit[bad.p_value < LEVEL]) == [0, 1, 2]


def test_two_units_or_none_give_no_verdict():
    assert find_bad_units([90, 1], [1, 1]).unit.size == 0
    assert find_bad_units([], []).unit.size == 0
    assert find_bad_batches([], [], unit=[], month=[], level=LEVEL).batches.group.size == 0


def test_a_target_is_at_risk_only_if_the_forecast_is_sure_and_the_season_does_not_explain_it():
    mean, ahead = np.full((4, 6), 100.0), np.full((4, 6), 5000)
    reach, season = np.array([[18], [95], [18], [18]]), np.array([[1], [1], [2], [1]])
    outlook = check_targets(
        mean, mean - reach, mean + reach, ahead, target_mtbf=[100, 100, 100, np.nan], recent_failures=900, season=season
    )
    assert outlook.allowed[:3] == pytest.approx([300, 300, 600])
    assert outlook.p_value[0] < LEVEL < 0.05 < outlook.p_value[1]
    assert outlook.p_value[2] == pytest.approx(0.5)
    assert np.isnan(outlook.p_value[3])
