"""The one result type of all two-sample tests."""

from dataclasses import dataclass

import numpy as np

from failflow.models.arrays import Floats, Integers, Strings
from failflow.models.compare.plan import REST, Plan


@dataclass(frozen=True)
class Comparisons:
    """One row per comparison and test, sorted by group, labels and test.

    ``effect`` sets side a against side b, in the way that ``effect_name`` says. It and its bounds can be 0 or
    infinite. Where ``status`` is not ``ok``, the statistic, the p-value and the effect are NaN and ``method`` is empty.
    """

    group: Integers
    label_a: Integers
    label_b: Integers  # or REST
    test: Strings
    statistic: Floats
    p_value: Floats
    method: Strings
    size_a: Integers
    size_b: Integers
    summary_a: Floats
    summary_b: Floats
    effect: Floats
    effect_lower: Floats
    effect_upper: Floats
    status: Strings
    level: float
    effect_name: Strings
    large_sample_p_value: Floats  # by the textbook formula, whether or not that holds here


def tabulate(
    plan: Plan,
    *,
    tests: tuple[str, ...],
    statistic: Floats,
    p_value: Floats,
    large_sample_p_value: Floats,
    method: Strings,
    sizes: tuple[Floats, Floats],
    summaries: tuple[Floats, Floats],
    effect_names: tuple[str, ...],
    effects: tuple[Floats, Floats, Floats],
    status: Strings,
    level: float,
) -> Comparisons:
    """Lay out the rows. Sizes hold one value per comparison, the other arrays one per comparison and test."""
    row = np.repeat(np.arange(plan.a.size), len(tests))

    def if_ok(values: Floats) -> Floats:
        return np.where(status == "ok", values, np.nan).ravel()

    return Comparisons(
        group=plan.group[row],
        label_a=plan.cell_label[plan.a][row],
        label_b=np.where(plan.b == REST, REST, plan.cell_label[plan.b])[row],
        test=np.tile(np.array(tests), plan.a.size),
        statistic=if_ok(statistic),
        p_value=if_ok(np.minimum(p_value, 1)),
        method=np.where(status == "ok", method, "").ravel(),
        size_a=sizes[0][row].astype(np.int64),
        size_b=sizes[1][row].astype(np.int64),
        summary_a=summaries[0].ravel(),
        summary_b=summaries[1].ravel(),
        effect=if_ok(effects[0]),
        effect_lower=if_ok(effects[1]),
        effect_upper=if_ok(effects[2]),
        status=status.ravel(),
        level=level,
        effect_name=np.tile(np.array(effect_names), plan.a.size),
        large_sample_p_value=if_ok(large_sample_p_value),
    )
