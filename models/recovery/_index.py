"""The integrated index of Romanov and Streltsov (2018)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from failflow.models.unsolvable import Unsolvable, require_positive


@dataclass(frozen=True, kw_only=True)
class Component:
    """Costs are multiples of a new part's price.

    ``life_share`` is the original part's life over the machine's. Each replacement lasts ``replacement_factor`` times
    as long as the one before, and a reconditioned part ``reconditioned_factor`` times as long as a new replacement.
    ``recoverable_share`` of the parts survive each round to be reconditioned, at most ``reconditionings`` times.
    ``maintainability`` and ``storability`` follow from those, unless they are given.
    """

    life_share: float
    replacement_factor: float = 1.0
    fitting_cost: float = 0.0
    reconditioning_cost: float = 0.0
    reconditioned_factor: float = 1.0
    reconditionings: int | None = None
    recoverable_share: float | None = None
    maintainability: float | None = None
    storability: float | None = None


@dataclass(frozen=True)
class Recovery:
    """Counts and ``cost`` are over the machine's life. ``index`` is 1 / (1 + cost).

    Reconditioning pays where its factor exceeds ``break_even_factor``. ``reconditionings_needed`` and
    ``factor_needed`` would each let one part last out the machine; infinity means that none would.
    """

    replacements: float
    mean_life_share: float
    maintainability: float
    storability: float
    longevity: float
    reconditioned_parts: float
    new_parts: float
    cost: float
    index: float
    cost_if_new: float
    break_even_factor: float
    reconditionings_needed: float
    factor_needed: float


def recovery_index(component: Component) -> Recovery:
    """
    >>> round(recovery_index(Component(life_share=0.25, fitting_cost=0.5)).index * 11, 9)
    2.0
    """
    share, shrink, factor = component.life_share, component.replacement_factor, component.reconditioned_factor
    fitting, reconditioning = component.fitting_cost, component.reconditioning_cost
    _check(component)
    break_even = (reconditioning + fitting) / (1 + fitting)
    if share >= 1:
        return Recovery(0.0, math.nan, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0, break_even, 0.0, 0.0)
    rest = (1 - share) / share
    if math.isinf(replacements := _terms_to_reach(rest, shrink)):
        raise Unsolvable(
            "replacement_factor",
            f"lives that start at {share:.4g} of the machine's and shrink by {shrink:.4g} never add up to it",
            "The two must add up to more than 1. Check both.",
        )
    times, kept = component.reconditionings or 0, component.recoverable_share
    covered = _sum_of_powers(shrink, times) / rest
    maintainability = factor * covered if component.maintainability is None else component.maintainability
    storability = _sum_of_powers(kept, times) / times if kept is not None and times else 1.0
    storability = storability if component.storability is None else component.storability
    served = min(maintainability * storability, 1)
    reconditioned, new = served * replacements / factor, (1 - served) * replacements
    cost = new * (1 + fitting) + reconditioned * (reconditioning + fitting)
    return Recovery(
        replacements=replacements,
        mean_life_share=(1 - share) / replacements,
        maintainability=maintainability,
        storability=storability,
        longevity=share + served * (1 - share),
        reconditioned_parts=reconditioned,
        new_parts=new,
        cost=cost,
        index=1 / (1 + cost),
        cost_if_new=replacements * (1 + fitting),
        break_even_factor=break_even,
        reconditionings_needed=_terms_to_reach(rest / factor, shrink),
        factor_needed=1 / covered if covered else math.inf,
    )


def improvement_gains(component: Component, best_levels: Mapping[str, Any]) -> dict[str, Recovery]:
    """Move one field at a time to its best level. The greatest index comes first."""
    improved = {name: recovery_index(replace(component, **{name: level})) for name, level in best_levels.items()}
    return dict(sorted(improved.items(), key=lambda item: -item[1].index))


def _check(component: Component) -> None:
    given = {name: value for name, value in vars(component).items() if value is not None}
    require_positive(**given, or_zero=True)
    require_positive(**{name: given[name] for name in ("life_share", "replacement_factor", "reconditioned_factor")})
    for name in given.keys() & {"recoverable_share", "storability"}:
        if given[name] > 1:
            raise Unsolvable(name, f"{given[name]:g} is no share", "Give a number from 0 to 1.")
    for typed, source in (("maintainability", "reconditionings"), ("storability", "recoverable_share")):
        if typed in given and source in given:
            raise Unsolvable(typed, f"it follows from {source}, which is given too", "Keep one of them.")
    if "recoverable_share" in given and "reconditionings" not in given:
        raise Unsolvable("recoverable_share", "it needs reconditionings", "Give those, or storability in its place.")


def _sum_of_powers(base: float, terms: float) -> float:
    """base + base² + ..., without loss of digits near a base of 1."""
    if base in (0, 1):
        return base * terms
    return base * math.expm1(terms * math.log(base)) / (base - 1)


def _terms_to_reach(total: float, base: float) -> float:
    """The inverse of `_sum_of_powers`."""
    if base == 1:
        return total
    growth = total * (base - 1) / base
    return math.log1p(growth) / math.log(base) if growth > -1 + 1e-12 else math.inf
