"""What trials with few failures demonstrate (docs/methods/percentile-life.md, docs/methods/test-plan.md)."""

from failflow.models.demonstration._percentile import PercentileLife, percentile_life
from failflow.models.demonstration._plans import TrialPlan, pass_probability, plan_trials
from failflow.models.demonstration._results import TrialResults, judge_trials

__all__ = [
    "PercentileLife",
    "TrialPlan",
    "TrialResults",
    "judge_trials",
    "pass_probability",
    "percentile_life",
    "plan_trials",
]
