"""Whether the labels of each group differ in repair hours, lives, rates or mixes, and which figures move together."""

from failflow.models.compare.correlations import Coefficients, Correlations, correlate, judge_correlation
from failflow.models.compare.false_discovery import holm_p_values, q_values
from failflow.models.compare.lives import compare_lives
from failflow.models.compare.mixes import MixCells, Mixes, compare_mixes
from failflow.models.compare.plan import REST
from failflow.models.compare.result import Comparisons
from failflow.models.compare.samples import SAMPLE_TESTS, compare_samples
from failflow.models.compare.two_rates import compare_rates

__all__ = [
    "REST",
    "SAMPLE_TESTS",
    "Coefficients",
    "Comparisons",
    "Correlations",
    "MixCells",
    "Mixes",
    "compare_lives",
    "compare_mixes",
    "compare_rates",
    "compare_samples",
    "correlate",
    "holm_p_values",
    "judge_correlation",
    "q_values",
]
