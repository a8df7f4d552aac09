"""The two-sample tests and their effects, mixes and correlations."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from failflow.models.compare import (
    SAMPLE_TESTS,
    compare_lives,
    compare_mixes,
    compare_rates,
    compare_samples,
    correlate,
)
from failflow.models.compare.seasons import season_ratio, widened
from simulations import Finding, coverage, level

TITLE = "Comparisons"
TRIALS = 6000
QUICK_TRIALS = 200


def simulate(random: np.random.Generator, trials: int) -> Iterator[Finding]:
    for part in (_battery, _effects, _rates, _lives, _change, _season, _mixes, _correlations):
        yield from part(random, trials)


def _layout(trials: int, size_a: int, size_b: int):
    row = np.arange(trials * (size_a + size_b))
    return row // (size_a + size_b), row % (size_a + size_b) >= size_a


def _holds(result, truth: float, rows=True):
    return ((result.effect_lower <= truth) & (truth <= result.effect_upper))[rows & (result.status == "ok")]


def _rejects(result, stated: float = 0.05, rows=True):
    return (result.p_value <= stated)[rows & (result.status == "ok")]


def _worst(result, sample: str, stated: float = 0.05) -> Finding:
    """Every test is simulated, and the one that rejects most often stands for them."""
    rejected = {test: _rejects(result, stated, result.test == test) for test in SAMPLE_TESTS}
    test = max(rejected, key=lambda test: rejected[test].mean() if rejected[test].size else 0)
    return level(f"The highest of the 13 tests on samples: {test}", sample, rejected[test], stated=stated)


def _battery(random, trials):
    for size_a, size_b, step, sample in (
        (5, 6, 0.5, "5 and 6 lognormal values, many ties (exact)"),
        (8, 20, 0.01, "8 and 20 lognormal values (permutations)"),
        (60, 90, 2, "60 and 90 lognormal values, half of them one tie"),
        (40, 40, 0.01, "40 and 40 lognormal values"),
        (40, 300, 0.01, "40 and 300 lognormal values"),
    ):
        group, label = _layout(trials, size_a, size_b)
        hours = np.round(random.lognormal(0, 1, group.size) / step)
        result = compare_samples(hours, label=label, group=group, tests=SAMPLE_TESTS)
        yield _worst(result, sample)
    yield _worst(result, sample, 0.005)


def _effects(random, trials):
    tests = ("student", "welch", "brunner-munzel", "kolmogorov-smirnov", "ansari-bradley")
    # Side a has 1 added to its log, or to its value.
    group, label = _layout(trials, 5, 7)
    normal = compare_samples(random.normal(~label, 1), label=label, group=group, tests=tests)
    sample = "5 and 7 normal values"
    yield coverage("Difference of means, Student", sample, _holds(normal, 1, normal.test == "student"))
    yield coverage("Odds of the larger value", sample, _holds(normal, _odds(0.5**0.5), normal.test == "brunner-munzel"))
    yield coverage("Ratio of spreads", sample, _holds(normal, 1, normal.test == "ansari-bradley"))

    group, label = _layout(trials, 45, 90)
    skewed = compare_samples(random.lognormal(~label, 0.7), label=label, group=group, tests=tests)
    sample = "45 and 90 lognormal values"
    for subject, test, truth in (
        ("Difference of means, Welch", "welch", (np.e - 1) * np.exp(0.7**2 / 2)),
        ("Largest gap", "kolmogorov-smirnov", 2 * special.ndtr(0.5 / 0.7) - 1),
        ("Ratio of spreads", "ansari-bradley", np.e),
    ):
        yield coverage(subject, sample, _holds(skewed, truth, skewed.test == test))

    group, label = _layout(trials, 8, 12)
    few = compare_samples(random.lognormal(~label, 1), label=label, group=group, tests=("welch", "ansari-bradley"))
    sample, limit = "8 and 12 very skewed values", "So few values mostly lack the long tail that the truth rests on"
    truth = (np.e - 1) * np.exp(0.5)
    yield coverage("Difference of means, Welch", sample, _holds(few, truth, few.test == "welch"), limit=limit)
    yield coverage("Ratio of spreads", sample, _holds(few, np.e, few.test == "ansari-bradley"), limit=limit)

    group, label = _layout(trials, 12, 40)
    wide = compare_samples(random.normal(0, np.where(label, 1, 3)), label=label, group=group, tests=tests[1:3])
    sample = "12 and 40 normal values of one mean, the 12 three times as spread"
    yield coverage("Odds of the larger value", sample, _holds(wide, 1, wide.test == "brunner-munzel"))
    for test in tests[1:3]:
        yield level(test, sample, _rejects(wide, rows=wide.test == test))


def _odds(shift: float) -> float:
    return special.ndtr(shift) / special.ndtr(-shift)


def _rates(random, trials):
    def compared(units_a, units_b, rate_ratio=1):
        group, label = _layout(trials, units_a, units_b)
        exposure, frailty = random.lognormal(0, 0.7, group.size), random.gamma(0.5, 2, group.size)
        failures = random.poisson(3 * exposure * frailty * np.where(label, 1, rate_ratio))
        return compare_rates(failures, exposure, label=label, group=group)

    yield level("two-rates", "5 and 100 units whose own rates differ widely", _rejects(compared(5, 100)))
    limit = "So few units can hide their spread, and a finding then says only that these units differ"
    yield level("two-rates", "3 and 3 such units", _rejects(compared(3, 3)), limit=limit)
    yield coverage("Rate ratio", "30 and 100 units whose own rates differ widely", _holds(compared(30, 100, 3), 3))


def _lives(random, trials):
    def compared(size_a, size_b, end, hazard_ratio):
        group, label = _layout(trials, size_a, size_b)
        life, entry_age = random.exponential(np.where(label, 1, 1 / hazard_ratio)), random.random(group.size) * end / 2
        return compare_lives(
            entry_age + np.minimum(life, end), life < end, entry_age=entry_age, label=label, group=group
        )

    yield level("log-rank", "20 and 200 lives, late entry, 95% suspended", _rejects(compared(20, 200, 0.05, 1)))
    yield coverage("Hazard ratio", "15 and 30 lives, late entry, 50% suspended", _holds(compared(15, 30, 0.5, 2), 2))


def _change(random, trials):
    """Repaired units of many ages, whose intensity is proportional to age, are seen a year before and a year after."""
    units, sample = 60, "60 ageing, repaired units whose own rates differ"
    for effect in (1, 0.5):
        unit = np.repeat(np.arange(trials * units), 2)
        is_before = np.arange(unit.size) % 2 == 1
        start = random.uniform(0, 3, trials * units)[unit] + ~is_before
        frailty, growth = random.gamma(2, 0.5, trials * units)[unit], 2 * start + 1
        failures = random.poisson(0.3 * frailty * growth * np.where(is_before, 1, effect))
        rates = compare_rates(failures, np.ones(unit.size), label=is_before, group=unit // units)

        # Each period gives a spell for each failure, and one to its end.
        period = np.repeat(np.arange(unit.size), failures + 1)
        failed = np.diff(period, append=-1) == 0
        age = np.sqrt(start[period] ** 2 + growth[period] * np.where(failed, random.random(period.size), 1))
        age = age[np.lexsort((age, period))]
        result = compare_lives(
            age,
            failed,
            entry_age=np.where(np.diff(period, prepend=-1) == 0, np.roll(age, 1), start[period]),
            label=is_before[period],
            unit=unit[period] % units,
            overdispersed=rates.method == "unit-robust",
            group=unit[period] // units,
        )
        if effect == 1:
            yield level("log-rank, before and after a date", sample, _rejects(result))
        else:
            yield coverage("Intensity ratio, after against before", sample, _holds(result, effect))


def _season(random, trials):
    month = np.arange(27)
    is_after, exposure = month >= 24, np.ones((trials, month.size))
    failures = random.poisson(15 * np.exp(0.8 * np.cos(np.pi * (month - 1) / 6)), exposure.shape)
    ratio, variance = season_ratio(failures, exposure, is_after * 1.0)
    # A large fleet of one age stands for equal ages: each side has its failures, and its months of survivors.
    seen = np.array([failures[:, is_after].sum(axis=1), failures[:, ~is_after].sum(axis=1)])
    count = np.vstack([seen, np.array([[3e5], [24e5]]) - seen]).T.ravel()
    row = np.arange(count.size)
    result = compare_lives(
        np.ones(row.size),
        row % 4 < 2,
        count=count,
        label=row % 2,
        relative_risk=np.where(row % 2, 1, ratio[row // 4]),
        group=row // 4,
    )
    sample = "Two years before, and after only the three months of a fivefold peak"
    yield level("log-rank, before and after a date", sample, _rejects(widened(result, variance)))


def _mixes(random, trials):
    shares = np.array([0.6, 0.3, 0.08, 0.02])
    group, label = _layout(trials, 6, 30)
    sparse = compare_mixes(random.choice(4, group.size, p=shares), label=label, ordered=True, group=group)
    yield level("Mixes", "6 and 30 failures, four ordered categories", _rejects(sparse))

    failures = random.geometric(0.25, trials * 45)
    unit = np.repeat(np.arange(failures.size), failures)
    own = random.dirichlet(2 * shares, failures.size).cumsum(axis=1)[unit, :-1]
    category = (random.random((unit.size, 1)) > own).sum(axis=1)
    alike = compare_mixes(category, label=unit % 3, unit=unit, group=unit // 45)
    yield level("Mixes", "3 groups of 15 units, each unit with a mix of its own", _rejects(alike))

    group, label = _layout(trials, 60, 60)
    table = np.array([[0.5, 0.3, 0.2], [0.2, 0.4, 0.4]])
    category = (random.random((group.size, 1)) > table.cumsum(axis=1)[label * 1, :-1]).sum(axis=1)
    result = compare_mixes(category, label=label, group=group)
    truth = np.sqrt(((table - table.mean(axis=0)) ** 2 / table.mean(axis=0)).sum() / 2)
    yield coverage("Cramér's V", "60 and 60 failures, three categories", _holds(result, truth))
    cells = result.cells
    first = (np.diff(cells.group, prepend=-1) > 0) & (result.columns[cells.group] == 3)
    yield coverage(
        "Share of a category", "60 failures", ((cells.share_lower <= 0.5) & (cells.share_upper >= 0.5))[first]
    )


def _correlations(random, trials):
    def holds(found, truth):
        return (found.lower <= truth) & (truth <= found.upper)

    group = np.repeat(np.arange(trials), 10)
    x, noise = random.normal(size=(2, group.size))
    result, sample = correlate(x, 0.6 * x + 0.8 * noise, group=group), "10 normal pairs"
    yield coverage("Pearson's r, Fisher's bounds", sample, holds(result.pearson, 0.6))
    yield coverage("Spearman's r", sample, holds(result.spearman, 6 / np.pi * np.arcsin(0.3)))
    result = correlate(x, noise, group=group)
    yield level("Pearson's r", sample, result.pearson.p_value <= 0.05)
    yield level("Spearman's r", sample, result.spearman.p_value <= 0.05)

    group = np.repeat(np.arange(trials), 100)
    usage = random.uniform(0.2, 3, group.size)
    result = correlate(usage, random.poisson(usage) / usage, group=group)
    sample = "Usage against failure rate of 100 units with one true rate"
    yield level("Pearson's r, robust", sample, result.robust.p_value <= 0.05)
    yield coverage("Pearson's r, robust bounds", sample, holds(result.robust, 0))
