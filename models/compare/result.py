"""The one result type of all two-sample tests."""

from dataclasses import dataclass

import numpy as np

from failflow.models.arrays import Floats, Integers, Strings
from failflow.models.compare.plan import REST, Plan


@dataclass(frozen=True)
class Comparisons:
    """One row per comparison and test, sorted by group, labels and test.

    ``effect`` is a ratio of side a to side b: above 1, a takes longer or fails more. It and its bounds can be 0 or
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


def tabulate(
    plan: Plan,
    *,
    tests: tuple[str, ...],
    statistic: Floats,
    p_value: Floats,
    method: Strings,
    sizes: tuple[Floats, Floats],
    summaries: tuple[Floats, Floats],
    effects: tuple[Floats, Floats, Floats],
    status: Strings,
    level: float,
) -> Comparisons:
    """Lay out the rows. Statistic, p-value and method hold one value per comparison and test, the others one per
    comparison."""
    row = np.repeat(np.arange(plan.a.size), len(tests))
    ok = (status == "ok")[row]
    effect, lower, upper = (np.where(ok, values[row], np.nan) for values in effects)
    return Comparisons(
        group=plan.group[row],
        label_a=plan.cell_label[plan.a][row],
        label_b=np.where(plan.b == REST, REST, plan.cell_label[plan.b])[row],
        test=np.tile(np.array(tests), plan.a.size),
        statistic=np.where(ok, statistic.ravel(), np.nan),
        p_value=np.where(ok, np.minimum(p_value.ravel(), 1), np.nan),
        method=np.where(ok, method.ravel(), ""),
        size_a=sizes[0][row].astype(np.int64),
        size_b=sizes[1][row].astype(np.int64),
        summary_a=summaries[0][row],
        summary_b=summaries[1][row],
        effect=effect,
        effect_lower=lower,
        effect_upper=upper,
        status=status[row],
        level=level,
    )
