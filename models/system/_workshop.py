"""The rules by which elements fail and are repaired, shared by the chain and the simulations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from failflow.models.arrays import Booleans, Floats
from failflow.models.life import Law
from failflow.models.structure import Structure
from failflow.models.system._common_cause import CommonCause, members_of
from failflow.models.system._elements import Life, by_element, is_fixed, lives_of
from failflow.models.system._events import Group
from failflow.models.unsolvable import Unsolvable, require_positive


@dataclass(frozen=True, eq=False)
class Workshop:
    """``laws`` and ``failure_rates`` are for an element's own failures, without those of its common cause."""

    structure: Structure
    laws: tuple[Law | None, ...]
    failure_rates: Floats
    repair_rates: Floats
    groups: tuple[Group, ...]
    shock_rates: Floats
    crews: int | None

    @property
    def is_constant(self) -> bool:
        return all(law is None or law.is_constant for law in self.laws)

    @property
    def can_fail(self) -> Booleans:
        found = self.failure_rates > 0
        found[[member for group in self.groups for member in group.members]] = True
        return found

    @property
    def is_all_repaired(self) -> bool:
        return bool(self.repair_rates[self.can_fail].all())

    def running(self, failed: Booleans) -> tuple[Booleans, Booleans]:
        """For states as (states, elements): whether the system is up, and which elements can fail."""
        is_up, is_running = self.structure.works(~failed.T), ~failed
        for gate in self.structure.gates:
            if gate.is_standby:
                members = ~np.array(gate.inputs)
                is_running[:, members] &= is_running[:, members].cumsum(axis=1) <= gate.needed
        return is_up, is_running & is_up[:, None]

    def attention(self, failed: Booleans) -> Floats:
        """The share of one crew that each element gets."""
        waiting = failed & (self.repair_rates > 0)
        return waiting * np.minimum((self.crews or np.inf) / np.maximum(waiting.sum(axis=1, keepdims=True), 1), 1)

    def exposed(self, is_running: Booleans) -> Booleans:
        """Whether each common cause has something to strike."""
        found = [is_running[:, list(group.members)].any(axis=1) for group in self.groups]
        return np.array(found, dtype=np.bool_).reshape(len(found), len(is_running)).T

    def strike(self, failed: Booleans, shocks: Booleans) -> None:
        for group, is_struck in zip(self.groups, shocks.T, strict=True):
            failed[np.ix_(is_struck, group.members)] = True


def workshop_of(
    structure: Structure,
    elements: Mapping[str, Life],
    repair_rates: Mapping[str, float],
    crews: int | None,
    common_causes: Sequence[CommonCause],
) -> Workshop:
    require_positive(or_zero=True, **{f"repair_rates.{name}": rate for name, rate in repair_rates.items()})
    require_positive(crews=1 if crews is None else crews)
    lives = lives_of(structure, elements)
    laws = [life if isinstance(life, Law) else None for life in lives]
    for name, life in zip(structure.components, lives, strict=True):
        if is_fixed(life) or (isinstance(life, Law) and not 0 < life.mean < np.inf):
            cause = "it has no mean life, which a system with repair needs"
            raise Unsolvable(f"elements.{name}", cause, "Give a rate, or a law such as Weibull's.")
    groups, shock_rates = [], []
    for common, members in zip(common_causes, members_of(structure, lives, common_causes), strict=True):
        law = laws[members[0]]
        if law and not law.is_constant:
            cause = f"with repair, the members of the group {common.name!r} need a constant rate"
            raise Unsolvable("common_causes", cause, 'Type one, or add constant_rate = "estimate" to their link.')
        if law and common.beta:
            groups.append(Group(common.name, members))
            shock_rates.append(common.beta / law.mean)
            for member in members:
                laws[member] = Law.constant((1 - common.beta) / law.mean) if common.beta < 1 else None
    failure_rates = np.array([1 / law.mean if law else 0.0 for law in laws])
    repairs = np.array([rate or 0.0 for rate in by_element(structure, repair_rates)])
    return Workshop(structure, tuple(laws), failure_rates, repairs, tuple(groups), np.array(shock_rates), crews)
