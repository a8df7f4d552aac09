"""Share a fleet's false alerts among its tests."""

_SHARES = {"rate-rise": 0.4, "bad-batch": 0.2, "bad-unit": 0.2, "target-at-risk": 0.2}
# A small fleet gets the levels of one this large, and so spends only part of its budget.
_FEWEST_GROUPS = 50
_HIGHEST_LEVEL = 0.05


def alert_level(kind: str, groups: int, false_alerts_a_month: float) -> float:
    """The p-value up to which one of `groups` tested groups raises an alert of this kind."""
    return min(_SHARES[kind] * false_alerts_a_month / max(groups, _FEWEST_GROUPS), _HIGHEST_LEVEL)
