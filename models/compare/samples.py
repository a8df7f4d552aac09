"""The battery of tests on uncensored samples, such as repair hours."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats, Strings
from failflow.models.compare import effects
from failflow.models.compare.distributions import Distributions
from failflow.models.compare.family import Family, Outcome
from failflow.models.compare.moments import Means, Waves
from failflow.models.compare.plan import plan_comparisons
from failflow.models.compare.pools import Pools, each_block
from failflow.models.compare.ranks import RankScores
from failflow.models.compare.resampling import ROUNDS, Tally, log_splits, resample
from failflow.models.compare.result import Comparisons, tabulate
from failflow.models.rates.columns import ratio, row_count, tail_area

_FAMILIES: tuple[type[Family], ...] = (RankScores, Means, Distributions, Waves)
_Measure = tuple[str, Callable[[Pools, float], effects.Effect]]
_ODDS: _Measure = ("odds", effects.odds_of_larger)
_GAP: _Measure = ("largest-gap", effects.largest_gap)
_EFFECTS: dict[str, _Measure] = {
    "cucconi": _ODDS,
    "lepage": _ODDS,
    "podgor-gastwirth": _ODDS,
    "student": ("mean-difference", partial(effects.mean_difference, pooled=True)),
    "welch": ("mean-difference", partial(effects.mean_difference, pooled=False)),
    "mann-whitney": _ODDS,
    "wilcoxon": _ODDS,
    "kolmogorov-smirnov": _GAP,
    "cramer-von-mises": _GAP,
    "epps-singleton": _GAP,
    "kruskal-wallis": _ODDS,
    "brunner-munzel": _ODDS,
    "ansari-bradley": ("spread-ratio", effects.spread_ratio),
}
SAMPLE_TESTS = tuple(_EFFECTS)


def compare_samples(
    values: ArrayLike,
    *,
    label: ArrayLike,
    group: ArrayLike | None = None,
    groups: int | None = None,
    tests: Sequence[str] = ("cucconi", "lepage"),
    pairs_up_to: int = 4,
    level: float = 0.9,
    seed: int = 0,
    stop_early: bool = True,
) -> Comparisons:
    """Compare independent, uncensored values by any of ``SAMPLE_TESTS``. No test's result depends on the others.

    The method is ``exact`` (all splits of the pooled values), ``permutation`` (9,999 random ones, or with
    ``stop_early`` fewer once the p-value is plainly large), ``large-sample``, or ``conservative`` where the
    large-sample form would be too small.

    Effects, with the summaries that go with them: ``odds`` that a value of side a exceeds one of side b, ties counting
    half (medians); ``mean-difference`` (means); ``largest-gap`` between the distribution functions (medians);
    ``spread-ratio`` (mean distances from the median). Statuses: ``no-spread``, ``too-few-values``,
    ``no-interquartile-range``.
    """
    tail = tail_area(level)
    names = (tests,) if isinstance(tests, str) else tuple(dict.fromkeys(tests))
    if not names or not set(names) <= set(SAMPLE_TESTS):
        raise ValueError(f"tests must name some of {', '.join(SAMPLE_TESTS)}, but is {tests!r}")
    sample = np.asarray(values, dtype=np.float64)
    if not np.isfinite(sample).all():
        raise ValueError("values must be finite; leave out those that are missing")
    plan = plan_comparisons(label, group, groups, row_count(values=sample), pairs_up_to)

    shape = (plan.a.size, len(names))
    statistic, textbook, p_value = np.empty((3, *shape))
    measured = np.empty((5, *shape))
    method, status = np.empty(shape, dtype="U12"), np.empty(shape, dtype="U22")
    for pools in each_block(plan, sample):
        found = {measure: measure[1](pools, tail) for measure in {_EFFECTS[name] for name in names}}
        for name, outcome, chance, how in _test(pools, names, seed, stop_early):
            place = pools.rows[:, None], names.index(name)
            statistic[place], textbook[place], p_value[place] = outcome.statistic, outcome.textbook, chance
            method[place], status[place] = how, np.where(pools.distinct > 1, outcome.status, "no-spread")
            measured[:, *place] = found[_EFFECTS[name]]
    return tabulate(
        plan,
        tests=names,
        statistic=statistic,
        p_value=p_value,
        large_sample_p_value=textbook,
        method=method,
        sizes=plan.sides(np.bincount(plan.cell, minlength=plan.cell_group.size).astype(np.float64)),
        summaries=(measured[0], measured[1]),
        effect_names=tuple(_EFFECTS[name][0] for name in names),
        effects=(measured[2], measured[3], measured[4]),
        status=status,
        level=level,
    )


def _test(
    pools: Pools, names: tuple[str, ...], seed: int, stop_early: bool
) -> Iterator[tuple[str, Outcome, Floats, Strings]]:
    """Yield each test's name, outcome, p-value and method."""
    outcomes: dict[str, Outcome] = {}
    tallies = []
    for family in (kind(pools) for kind in _FAMILIES if kind.TESTS.keys() & names):
        outcomes |= family.outcomes()
        is_open = np.zeros((max(family.TESTS.values()) + 1, pools.rows.size), dtype=bool)
        for name in family.TESTS.keys() & names:
            is_open[family.TESTS[name]] |= ((pools.distinct > 1) & (outcomes[name].status == "ok"))[:, 0]
        tallies.append(Tally.start(family, pools, is_open))
    is_exact = resample(pools, tallies, seed, stop_early=stop_early)[:, None]

    # No p-value is below the chance of one split.
    least = np.exp(-log_splits(pools))
    for tally in tallies:
        for name in tally.family.TESTS.keys() & names:
            outcome, row = outcomes[name], tally.family.TESTS[name]
            counted = ratio(tally.reached[row], tally.tried[row])[:, None]
            formula = np.maximum(np.maximum(outcome.textbook, outcome.guard), least)
            is_large = np.isnan(counted)
            is_beyond = tally.family.HAS_FAR_TAIL & ~is_exact & (counted <= 1 / (sum(ROUNDS) + 1)) & (formula < counted)
            method = np.select(
                [is_exact, is_beyond | (is_large & (formula > outcome.textbook)), is_large],
                ["exact", "conservative", "large-sample"],
                "permutation",
            )
            yield name, outcome, np.where(is_large | is_beyond, formula, counted), method
