"""Green, yellow or red, by the worst indicator (docs/methods/rating.md)."""

from failflow.models.rating._colours import Bands, Grade, Rating, group_verdict, rate_state

__all__ = ["Bands", "Grade", "Rating", "group_verdict", "rate_state"]
