"""Markov chains in discrete or continuous time, solved without subtraction (docs/methods/markov.md)."""

from failflow.models.markov._chain import Chain
from failflow.models.markov._long_run import MOST_STATES, Absorption, absorption, steady_state
from failflow.models.markov._transient import MOST_TRANSIENT_STATES, mean_probabilities, state_probabilities

__all__ = [
    "MOST_STATES",
    "MOST_TRANSIENT_STATES",
    "Absorption",
    "Chain",
    "absorption",
    "mean_probabilities",
    "state_probabilities",
    "steady_state",
]
