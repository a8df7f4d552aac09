"""The steps sort and condense the lives once. That must give what the public functions give one by one."""

from dataclasses import replace

import numpy as np
import pytest

from failflow.models.life import fit_lognormal, fit_weibull, kaplan_meier
from failflow.models.life._kaplan_meier import survival_curves
from failflow.models.life._lives import check_lives
from failflow.models.life._log_symmetric import log_symmetric
from failflow.models.life._newton import solve
from failflow.models.life._sample import Sample
from failflow.models.life._weibull import weibull, weibull_of_cause

GROUPS = 120


@pytest.fixture(scope="module")
def lives():
    """Shuffled rows and their causes. Groups have late entry, ages of 0, or a cause that is steep or strikes last."""
    random, parts = np.random.default_rng(9), []
    for group in range(GROUPS - 1):
        size = int(random.choice([2, 6, 40, 600]))
        first = 100 * random.weibull(random.choice([0.5, 1, 3, 40]), size)
        other, end = 100 * random.weibull(1.2, size), random.uniform(20, 300, size)
        age = np.minimum.reduce([first, other, end])
        failed, is_cause = age < end, age == first
        if group % 7 == 1:
            age[: size // 5 + 1] = 0
        if group % 7 == 2:
            is_cause = age == age.max()
            failed |= is_cause
        entry_age = age * random.uniform(0, 0.9, size) * (group % 7 == 3)
        parts.append((age, failed, entry_age, random.integers(1, 4, size), np.full(size, group), is_cause))
    *columns, is_cause = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = random.permutation(is_cause.size)
    return check_lives(*(column[order] for column in columns), GROUPS), is_cause[order]


def arguments(rows):
    return {name: getattr(rows, name) for name in ("age", "failed", "entry_age", "count", "group", "groups")}


def assert_same(found, expected, names):
    assert found.status.tolist() == expected.status.tolist()
    for name in names:
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-6, err_msg=name)


SHAPES = ("shape", "shape_lower", "shape_upper", "scale", "scale_at_shape_lower", "scale_at_shape_upper")


def test_a_cause_is_fitted_as_if_the_other_failures_were_suspensions(lives):
    rows, is_cause = lives
    expected = fit_weibull(**arguments(replace(rows, failed=rows.failed & is_cause)), level=0.95)
    assert {"ok", "no-maximum", "no-failures"} <= set(expected.status)
    found = weibull_of_cause(Sample(rows, 0.9), is_cause, 0.95)
    assert_same(found, expected, (*SHAPES, "log_likelihood", "failures", "exposure", "last_age"))


def test_leaving_out_bounds_changes_no_other_figure(lives):
    rows, _ = lives
    sample = Sample(rows, 0.9)
    assert_same(weibull(sample, bounds_lives=False), fit_weibull(**arguments(rows)), (*SHAPES, "log_likelihood"))
    bare = log_symmetric(sample, "lognormal", with_bounds=False)
    assert_same(bare, fit_lognormal(**arguments(rows)), ("shape", "scale", "log_likelihood"))


def test_curves_from_the_risk_sets_of_the_fits_keep_ages_of_zero(lives):
    rows, _ = lives
    sample = Sample(rows, 0.9)
    found, expected = (
        survival_curves(rows, sample.recorded_sets(sample.lives > 0), 0.9),
        kaplan_meier(**arguments(rows)),
    )
    assert (expected.age == 0).any()
    np.testing.assert_equal(vars(found), vars(expected))


@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_newton_step_solves_with_each_eigenvalue_made_positive(size):
    random = np.random.default_rng(size)
    matrix, vector = random.uniform(-1.2, 1.2, (200, size, size)), random.normal(size=(200, size))
    matrix = (matrix + matrix.swapaxes(1, 2)) / 2
    matrix[:, range(size), range(size)] = random.choice([1, 1, 1, -1], (200, size))
    values, vectors = np.linalg.eigh(matrix)
    expected = np.linalg.solve(vectors * np.abs(values)[:, None] @ vectors.swapaxes(1, 2), vector[..., None])[..., 0]
    np.testing.assert_allclose(solve(matrix, vector, np.ones(vector.shape, dtype=bool)), expected, rtol=1e-8)
