"""The figures of one limit state."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from failflow.flows.studies.kinds.stress_strength._schema import Study
from failflow.flows.studies.refusal import Refusal, within
from failflow.models.margins import HumanError, Quantity, StrengthMargin, required_margin, stress_strength
from failflow.models.unsolvable import Unsolvable


@dataclass(frozen=True)
class State:
    strength: Quantity
    load: Quantity
    error: HumanError

    @property
    def scatters(self) -> bool:
        return bool(self.strength.variation or self.load.variation)

    def at(self, margin: float, distribution: str | None = None) -> StrengthMargin:
        """With the strength scaled to another margin, or with another law for both."""
        strength, load = (
            Quantity(mean, one.variation, distribution or one.distribution)
            for mean, one in ((margin, self.strength), (1, self.load))
        )
        return stress_strength(strength, load, error=self.error)


def state_of(study: Study, index: int, error: HumanError) -> State:
    given, quantities = study.limit_states[index], []
    for side in ("strength", "load"):
        keys = {name: f"{side}_{name}" for name in ("variation", "distribution", "sample_size")}
        with within("limit_states", index, keys=keys):
            quantities.append(Quantity(getattr(given, side), *(getattr(given, key) for key in keys.values())))
    return State(quantities[0], quantities[1], error)


def figures_of(study: Study, index: int, state: State, target: float | None) -> dict[str, Any]:
    given, strength, load, error = study.limit_states[index], state.strength, state.load, state.error
    keys = {"sample_size": f"{'strength' if strength.sample_size else 'load'}_sample_size"}
    with within("limit_states", index, keys=keys | {"distribution": "load_distribution"}):
        found = stress_strength(strength, load, error=error, confidence=study.confidence)
    row: dict[str, Any] = {"name": given.name, **vars(found)}
    row |= {f"probability_if_{law}": state.at(found.margin, law).failure_probability for law in ("normal", "lognormal")}
    row |= dict.fromkeys(("allowed_load", "meets_standard", "required_margin", "required_strength"))
    row |= dict.fromkeys(("estimate_meets_target", "bound_meets_target", "balance_margin"))
    if standard := given.standard_margin:
        row |= {"allowed_load": strength.mean / standard, "meets_standard": found.margin >= standard * (1 - 1e-12)}
    if target:
        try:
            needed = required_margin(strength, load, target, error=error)
        except Unsolvable as refusal:
            cause = refusal.cause if target <= error.floor else f"for {given.name!r}, {refusal.cause}"
            raise Refusal("allowed" if study.allowed else "target", cause, refusal.remedy, "unsolvable") from None
        row |= {"required_margin": needed, "required_strength": needed * load.mean}
        row["estimate_meets_target"] = found.failure_probability <= target * (1 + 1e-9)
        row["bound_meets_target"] = None if math.isnan(found.failure_bound) else found.failure_bound <= target
    if error.floor:
        # Scatter may outweigh error at every margin, or at none.
        with suppress(Unsolvable):
            row["balance_margin"] = required_margin(strength, load, 2 * error.floor, error=error)
    return row
