"""A system whose failed elements are repaired."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats
from failflow.models.structure import Structure
from failflow.models.system._common_cause import CommonCause
from failflow.models.system._cycles import simulate_cycles
from failflow.models.system._elements import Life
from failflow.models.system._histories import simulate_histories
from failflow.models.system._simulated import Simulated
from failflow.models.system._workshop import Workshop, workshop_of
from failflow.models.unsolvable import Unsolvable

_FEWEST_FAILURES = 20


@dataclass(frozen=True)
class WithRepair:
    """``mttf`` is from new to the first system failure, and the availability is that of the long run.

    ``failure_probability`` and ``reliability`` are by age. NaN is what the method cannot tell. ``size`` counts the
    chain's states or the simulation's runs, and errors are standard errors. If ``is_approximate``, the laws were
    replaced by constant rates with the same mean lives.
    """

    mttf: float
    availability: float
    unavailability: float
    failure_probability: Floats
    reliability: Floats
    method: Literal["chain", "simulation"]
    size: int
    mttf_error: float = 0.0
    unavailability_error: float = 0.0
    is_approximate: bool = False


def system_with_repair(
    structure: Structure,
    elements: Mapping[str, Life],
    repair_rates: Mapping[str, float],
    *,
    ages: ArrayLike = (),
    crews: int | None = None,
    common_causes: Sequence[CommonCause] = (),
    runs: int = 20_000,
    seed: int = 0,
) -> WithRepair:
    """Solve it by its Markov chain, or else by at most so many ``runs``. Nothing fails while the system is down.

    An element with no repair rate stays failed. The ``crews`` share their work equally among the failed elements.

    >>> from failflow.models.life import Law
    >>> from failflow.models.structure import parse_structure
    >>> round(system_with_repair(parse_structure("any(2 * pump)"), {"pump": Law.constant(1)}, {"pump": 10}).mttf, 6)
    6.5
    """
    if runs < 100:
        raise Unsolvable("runs", f"{runs} are too few for a standard error", "Give at least 100.")
    workshop, at = workshop_of(structure, elements, repair_rates, crews, common_causes), np.asarray(ages, np.float64)
    random = np.random.default_rng(seed)
    found = _by_chain(workshop, at) or _never_failing(workshop, at)
    found = found or _from_runs(simulate_cycles(workshop, runs, random), at)
    if found and (workshop.is_constant or found.mttf == np.inf):
        return found
    simulated = _from_runs(simulate_histories(workshop, runs, random, found.mttf if found else np.nan), at)
    if simulated:
        return simulated
    if found:
        # Constant rates say nothing of when ageing elements fail.
        unknown = np.full(at.shape, np.nan)
        return replace(found, failure_probability=unknown, reliability=unknown, is_approximate=True)
    raise Unsolvable(
        "runs",
        "it has too many states for a chain, and fails too rarely to be simulated",
        "Merge elements in series into one, give like elements the same rates, or let all be repaired.",
    )


def _by_chain(workshop: Workshop, ages: Floats) -> WithRepair | None:
    # Here, so that a system without repair does not wait for SciPy's graph routines to load.
    from failflow.models.markov import MOST_TRANSIENT_STATES, Chain, absorption, state_probabilities, steady_state
    from failflow.models.system._states import states_of

    if (states := states_of(workshop)) is None:
        return None
    chain, is_up = states.chain(workshop), states.is_up
    shares, up = steady_state(chain), int(is_up.sum())
    # Until the first failure, all states in which the system is down are one.
    place, is_kept = np.where(is_up, np.cumsum(is_up) - 1, up), is_up[chain.source]
    stopped = Chain(up + 1, place[chain.source[is_kept]], place[chain.target[is_kept]], chain.weight[is_kept])
    over_time = np.full((ages.size, up + 1), np.nan)
    if ages.size and up < MOST_TRANSIENT_STATES:
        over_time = state_probabilities(stopped, ages, place[0])
    return WithRepair(
        mttf=absorption(stopped, np.arange(up + 1) == up, place[0]).mean_time,
        availability=float(shares[is_up].sum()),
        unavailability=float(shares[~is_up].sum()),
        failure_probability=over_time[:, -1],
        reliability=over_time[:, :-1].sum(axis=1),
        method="chain",
        size=is_up.size,
    )


def _never_failing(workshop: Workshop, ages: Floats) -> WithRepair | None:
    """A simulation could not tell this from rare failures."""
    if not workshop.structure.works(~workshop.can_fail):
        return None
    return WithRepair(np.inf, 1.0, 0.0, np.zeros(ages.shape), np.ones(ages.shape), "chain", 1)


def _from_runs(found: Simulated | None, ages: Floats) -> WithRepair | None:
    if found is None or not found.is_sure:
        return None
    failed = np.full(ages.shape, np.nan)
    if found.lives is not None:
        counts = np.searchsorted(np.sort(found.lives), ages, side="right")
        failed = np.where(np.minimum(counts, found.runs - counts) < _FEWEST_FAILURES, np.nan, counts / found.runs)
    return WithRepair(
        mttf=found.mttf,
        availability=1 - found.unavailability,
        unavailability=found.unavailability,
        failure_probability=failed,
        reliability=1 - failed,
        method="simulation",
        size=found.runs,
        mttf_error=found.mttf_error,
        unavailability_error=found.unavailability_error,
    )
