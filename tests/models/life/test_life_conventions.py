"""What every life estimator must do alike."""

from dataclasses import fields
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from failflow.models.life import (
    _lives,
    fit_defective_weibull,
    fit_exponential,
    fit_log_logistic,
    fit_lognormal,
    fit_weibayes,
    fit_weibull,
    kaplan_meier,
)

pytestmark = pytest.mark.parametrize(
    "estimator",
    [
        kaplan_meier,
        fit_weibull,
        fit_exponential,
        fit_lognormal,
        fit_log_logistic,
        fit_defective_weibull,
        partial(fit_weibayes, shape=2.5),
    ],
)


def arrays(result):
    values = {field.name: getattr(result, field.name) for field in fields(result)}
    return {name: value for name, value in values.items() if isinstance(value, np.ndarray) and name != "group"}


def test_a_group_is_the_same_to_the_bit_alone_or_shuffled_among_others(estimator, simulate, monkeypatch):
    monkeypatch.setattr(_lives, "BLOCK_ROWS", 100)
    samples = [simulate(seed, size, 0.5 + seed / 3) for seed, size in enumerate([30, 0, 250, 2, 1, 60, 7, 0])]
    group = np.repeat(np.arange(len(samples)), [sample["age"].size for sample in samples])
    order = np.random.default_rng(0).permutation(group.size)
    rows = {name: np.concatenate([sample[name] for sample in samples])[order] for name in samples[0]}
    alone = [arrays(estimator(**sample)) for sample in samples]
    for name, values in arrays(estimator(**rows, group=group[order], groups=len(samples))).items():
        assert_array_equal(values, np.concatenate([result[name] for result in alone]), err_msg=name)


def test_counts_stand_for_repeated_rows(estimator, simulate):
    rows, count = simulate(1, 40), np.random.default_rng(1).integers(0, 4, 40)
    repeated = arrays(estimator(**{name: np.repeat(values, count) for name, values in rows.items()}))
    for name, values in arrays(estimator(**rows, count=count)).items():
        if values.dtype.kind == "f":
            assert_allclose(values, repeated[name], rtol=1e-13, err_msg=name)
        else:
            assert_array_equal(values, repeated[name], err_msg=name)


@pytest.mark.parametrize("unit", [1e-200, 1e-3, 1e9, 1e200])
def test_the_unit_of_age_does_not_matter(estimator, simulate, unit):
    rows = simulate(2, 50)
    scaled = arrays(estimator(rows["age"] * unit, rows["failed"], entry_age=rows["entry_age"] * unit))
    for name, values in arrays(estimator(**rows)).items():
        if values.dtype.kind == "f" and name != "log_likelihood":
            is_age = name.startswith("scale") or "_life" in name or name.endswith(("age", "exposure"))
            assert_allclose(scaled[name], values * (unit if is_age else 1), rtol=1e-7, err_msg=name)


def test_groups_without_evidence_say_why(estimator):
    result = estimator([5, 100, 200], [0, 0, 0], entry_age=[5, 0, 0], group=[1, 2, 2], groups=4)
    assert result.status.tolist() == ["no-lives", "no-exposure", "no-failures", "no-lives"]
    assert result.lives.tolist() == [0, 1, 2, 0]
    assert estimator([], []).status.tolist() == ["no-lives"]
    assert estimator([], [], group=[]).status.size == 0


def test_group_numbers_may_lie_far_apart(estimator):
    result = estimator([1, 1, 2, 2], [1, 1, 0, 0], group=[0, 2**16, 0, 2**16])
    assert np.flatnonzero(result.status != "no-lives").tolist() == [0, 2**16]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"age": [40, -30]}, "age must be finite and not negative: see row 1"),
        ({"age": [np.nan, 1]}, "age must be finite"),
        ({"age": [[1, 2]]}, "flat array"),
        ({"failed": [1]}, "one value for each of the 2 ages"),
        ({"failed": [2, 0]}, "true or false"),
        ({"entry_age": [0, 91]}, "between 0 and age"),
        ({"entry_age": [40, 0]}, "must come after"),
        ({"count": [1, 0.5]}, "whole number"),
        ({"group": [0, -1]}, "not be negative"),
        ({"group": [0, 2], "groups": 2}, "below groups"),
        ({"level": 90}, "level"),
    ],
)
def test_misuse_is_named(estimator, change, message):
    with pytest.raises(ValueError, match=message):
        estimator(**{"age": [40, 90], "failed": [1, 0], **change})
