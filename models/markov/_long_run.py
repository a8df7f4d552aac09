"""Where a chain ends up, and how long it takes to get there."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components

from failflow.models.arrays import Booleans, Floats, Integers
from failflow.models.markov._chain import Chain, distribution_of, graph_of, mask_of, moves_of, require_size
from failflow.models.markov._elimination import balance
from failflow.models.unsolvable import Unsolvable

MOST_STATES = 3_000


@dataclass(frozen=True, eq=False)
class Absorption:
    """Times are in steps if the chain is discrete, so ``time_in_state`` then counts visits."""

    mean_time: float  # Infinite unless absorption is certain.
    time_in_state: Floats  # Before absorption. Infinite in states that can hold the chain for ever.
    probability: Floats  # Of ending in each absorbing state; 0 for the others.
    arc_probability: Floats  # Of being absorbed by each arc; 0 for arcs that do not enter the absorbing states.
    never_absorbed: float  # Summed directly, not taken from 1.


def steady_state(chain: Chain, start: ArrayLike = 0) -> Floats:
    """The long-run share of time in each state, from a state's index or a distribution.

    The start matters only where the chain can end up in several closed groups of states.
    """
    require_size(chain, MOST_STATES, "the steady state")
    first, (group, is_closed, is_passing) = distribution_of(chain, start), _groups(chain, start)
    source, target, weight = moves_of(chain)
    groups, arrived = np.unique(group[is_closed]), None
    if len(groups) > 1:
        arrived = first + np.bincount(target, _time_spent(chain, is_passing, first)[source] * weight, chain.size)
    shares = np.zeros(chain.size)
    for one in groups:
        is_member = group == one
        place, is_inner = np.cumsum(is_member) - 1, is_member[source]
        inner = balance(int(is_member.sum()), place[source[is_inner]], place[target[is_inner]], weight[is_inner])
        shares[is_member] = inner if arrived is None else inner * arrived[is_member].sum()
    return shares / shares.sum()


def absorption(chain: Chain, absorbing: ArrayLike, start: ArrayLike = 0) -> Absorption:
    """How soon, where and by which arc the chain first enters the states of the mask ``absorbing``.

    Arcs out of those states are ignored. A start within them is absorbed at once, by no arc.
    """
    require_size(chain, MOST_STATES, "absorption")
    is_absorbing, first = mask_of(chain, absorbing), distribution_of(chain, start)
    stopped = chain.stopped_at(is_absorbing)
    _, is_closed, is_passing = _groups(stopped, start)
    time = _time_spent(stopped, is_passing, first)
    passages = time[chain.source] * stopped.weight
    arrived = np.minimum(first + np.bincount(chain.target, passages, chain.size), 1)
    is_trap = is_closed & ~is_absorbing
    time[is_trap] = np.inf
    return Absorption(
        mean_time=float(time.sum()),
        time_in_state=time,
        probability=np.where(is_absorbing, arrived, 0),
        arc_probability=np.where(is_absorbing[chain.target], np.minimum(passages, 1), 0),
        never_absorbed=min(float(arrived[is_trap].sum()), 1.0),
    )


def _groups(chain: Chain, start: ArrayLike) -> tuple[Integers, Booleans, Booleans]:
    """The groups of states that reach one another; the reachable states whose group has no way out; the others."""
    source, target, _ = moves_of(chain)
    count, group = connected_components(graph_of(chain.size, source, target), connection="strong")
    has_exit = np.zeros(count, dtype=np.bool_)
    has_exit[group[source[group[source] != group[target]]]] = True
    is_reached = chain.reachable(start) if count > 1 else np.ones(chain.size, dtype=np.bool_)
    return group, is_reached & ~has_exit[group], is_reached & has_exit[group]


def _time_spent(chain: Chain, is_passing: Booleans, first: Floats) -> Floats:
    """The mean time in each passing state: its share in a chain that pauses and restarts on leaving them."""
    time, entries = np.zeros(chain.size), np.flatnonzero(is_passing & (first > 0))
    if not len(entries):
        return time
    source, target, weight = moves_of(chain.stopped_at(~is_passing))
    pause, pace = int(is_passing.sum()), weight.max()
    place = np.where(is_passing, np.cumsum(is_passing) - 1, pause)
    shares = balance(
        pause + 1,
        np.append(place[source], np.full(len(entries), pause)),
        np.append(place[target], place[entries]),
        np.append(weight / pace, first[entries]),
    )
    if min(shares[-1], shares[-1] * pace) < 1e-280:
        cause = "the mean time to absorption is finite, but too long to compute: over 1e280 of its shortest stays"
        raise Unsolvable("chain", cause, "Ask for the probability within a horizon instead.")
    time[is_passing] = shares[:-1] / (shares[-1] * pace)
    return time
