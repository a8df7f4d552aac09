"""Two-sample tests between the labels of each group, on repair hours, lives and failure rates."""

from failflow.models.compare.false_discovery import q_values
from failflow.models.compare.lives import compare_lives
from failflow.models.compare.plan import REST
from failflow.models.compare.ranks import compare_samples
from failflow.models.compare.result import Comparisons
from failflow.models.compare.two_rates import compare_rates

__all__ = ["REST", "Comparisons", "compare_lives", "compare_rates", "compare_samples", "q_values"]
