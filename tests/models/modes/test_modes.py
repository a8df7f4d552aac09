"""Fits by mode and cumulative incidence, against lifelines and direct computation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from failflow.models.life import fit_weibull, kaplan_meier
from failflow.models.modes import _fits, cumulative_incidence, fit_modes


def lives(seed, size=300, groups=4):
    """Ties, late entries, counts, and failures at age 0."""
    random = np.random.default_rng(seed)
    age = random.integers(0, 15, size).astype(float)
    return {
        "age": age,
        "failed": random.random(size) < 0.5,
        "mode": random.choice([0, 1, 7], size),
        "entry_age": np.floor(age * random.random(size)) * (random.random(size) < 0.4),
        "count": random.integers(0, 4, size),
        "group": random.integers(0, groups, size),
    }


@pytest.fixture
def shocks(public_data):
    table = pd.read_csv(public_data / "shock-absorbers/shockabsorber.csv")
    return table["miles"].to_numpy(float), table["mode"].map({"Censored": 0, "Mode1": 1, "Mode2": 2}).to_numpy()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("mode", [1, 2])
def test_shock_absorbers_agree_with_lifelines(shocks, mode):
    from lifelines import AalenJohansenFitter, WeibullFitter

    age, modes = shocks
    # lifelines would break the tie of a failure and a suspension at random.
    age = age + 0.001 * (modes == 0)
    law = WeibullFitter().fit(age, modes == mode)
    fit = fit_modes(age, modes > 0, mode=modes).fit
    assert (fit.shape[mode - 1], fit.scale[mode - 1]) == pytest.approx((law.rho_, law.lambda_), rel=1e-4)
    assert fit.failures.tolist() == [7, 4]

    peer, curves = AalenJohansenFitter().fit(age, modes, mode), cumulative_incidence(age, modes > 0, mode=modes)
    own = curves.mode == mode
    assert curves.incidence[own] == pytest.approx(peer.cumulative_density_.loc[curves.age[own]].to_numpy().ravel())
    assert curves.standard_error[own] ** 2 == pytest.approx(peer.variance_.loc[curves.age[own]].to_numpy())


@pytest.mark.parametrize("seed", [0, 1])
def test_incidence_and_its_variance_by_brute_force(seed):
    rows = lives(seed)
    curves = cumulative_incidence(**rows)
    age, failed, modes, entry_age, count, groups = rows.values()
    steps = {(g, m, t) for g, m, t, is_step in zip(groups, modes, age, failed & (count > 0), strict=True) if is_step}
    assert list(zip(curves.group, curves.mode, curves.age, strict=True)) == sorted(steps)

    def incidence(hazards):
        return np.cumprod(np.append(1, 1 - hazards.sum(axis=1)))[:-1] @ hazards[:, 0]

    for row, (group, mode, until) in enumerate(sorted(steps)):
        ages, weight = np.arange(until + 1)[:, None], count * (groups == group)
        at_risk = (((entry_age < ages) | (entry_age == 0)) & (ages <= age)) @ weight
        failures = np.transpose([((age == ages) & failed & which) @ weight for which in (modes == mode, modes != mode)])
        hazards, variance = failures / at_risk[:, None], 0.0
        for step, shares in enumerate(hazards):
            nudges = np.eye(hazards.size).reshape(-1, *hazards.shape)[2 * step : 2 * step + 2]
            slope = np.array([incidence(hazards + nudge) - incidence(hazards) for nudge in nudges])
            variance += slope @ (np.diag(shares) - np.outer(shares, shares)) @ slope / at_risk[step]
        assert (curves.at_risk[row], curves.failures[row]) == (at_risk[-1], failures[-1, 0])
        assert (curves.incidence[row], curves.standard_error[row] ** 2) == pytest.approx((incidence(hazards), variance))


def test_incidences_add_up_to_the_share_failed():
    rows = lives(2)
    curves = cumulative_incidence(**rows)
    survival = kaplan_meier(**{name: values for name, values in rows.items() if name != "mode"})
    for group, age, surviving in zip(survival.group, survival.age, survival.survival, strict=True):
        reached = curves.incidence * ((curves.group == group) & (curves.age <= age))
        assert sum(reached[curves.mode == mode].max() for mode in (0, 1, 7)) == pytest.approx(1 - surviving)


@pytest.mark.parametrize("mode", [[0, 1, 0, 0, 1, 1, 0], [0] * 7])
def test_complete_samples_get_the_exact_binomial_bounds(mode):
    curves = cumulative_incidence(np.arange(1, 8), np.ones(7), mode=mode)
    exact = [stats.binomtest(round(7 * share), 7).proportion_ci(0.9) for share in curves.incidence]
    assert np.column_stack([curves.lower, curves.upper]) == pytest.approx(np.array(exact))


def test_an_early_zero_is_told_and_sets_no_limits_on_later_modes():
    curves = cumulative_incidence([1, 5, 9], [1, 1, 0], mode=[0, 1, 0], entry_age=[0, 2, 2])
    assert curves.caveat.tolist() == ["early-zero"]
    assert (curves.incidence[1], curves.lower[1], curves.upper[1]) == (0, 0, 1)


def test_groups_blocks_order_and_counts_do_not_matter(monkeypatch):
    rows = lives(3)
    monkeypatch.setattr(_fits, "BLOCK_ROWS", 200)
    fits, curves = fit_modes(**rows), cumulative_incidence(**rows)
    order = np.random.default_rng(0).permutation(np.repeat(np.arange(300), rows["count"] * (rows["group"] == 2)))
    alone = {name: rows[name][order] for name in ("age", "failed", "mode", "entry_age")}
    assert cumulative_incidence(**alone).upper.tolist() == curves.upper[curves.group == 2].tolist()
    assert fits.mode[fits.group == 2].tolist() == [0, 1, 7]
    for mode, shape in zip((0, 1, 7), fits.fit.shape[fits.group == 2], strict=True):
        single = fit_weibull(alone["age"], alone["failed"] & (alone["mode"] == mode), entry_age=alone["entry_age"])
        assert shape == pytest.approx(single.shape[0])


@pytest.mark.parametrize("age", [[], [5.0]])
def test_no_failures_give_no_rows(age):
    rows = {"age": age, "failed": [0] * len(age), "mode": [np.nan] * len(age)}
    assert fit_modes(**rows).fit.shape.size == cumulative_incidence(**rows).age.size == 0


def test_a_failure_needs_a_mode():
    with pytest.raises(ValueError, match="see row 1"):
        cumulative_incidence([1, 2], [0, 1], mode=[-1, -1])
