"""What is left of a system's output after downtime, failures and extreme conditions (docs/methods/effectiveness.md)."""

from failflow.models.effectiveness._effectiveness import Effectiveness, Losses, retained_effectiveness

__all__ = ["Effectiveness", "Losses", "retained_effectiveness"]
