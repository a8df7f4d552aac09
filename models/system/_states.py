"""Generate the Markov chain of a system with repair."""

from collections import OrderedDict
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from failflow.models.arrays import Booleans, Floats, Integers
from failflow.models.markov import MOST_STATES, Chain
from failflow.models.system._lumping import lumps_of
from failflow.models.system._workshop import Workshop

_MOST_CELLS = 50_000_000
_CELLS_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class States:
    """State 0 has no failure. An arc's rate is ``times`` that of its ``event``: a failure, a repair or a shock."""

    is_up: Booleans
    source: Integers
    target: Integers
    event: Integers
    times: Floats

    def chain(self, workshop: Workshop) -> Chain:
        rates = np.concatenate([workshop.failure_rates, workshop.repair_rates, workshop.shock_rates])
        return Chain(self.is_up.size, self.source, self.target, self.times * rates[self.event])


_RECENT: OrderedDict[Hashable, States | None] = OrderedDict()


def states_of(workshop: Workshop) -> States | None:
    """None if there are too many. They are kept, since a range needs the same states at other rates."""
    group_of = {member: group for group in workshop.groups for member in group.members}
    numbers: dict[Hashable, int] = {}
    rates = zip(workshop.failure_rates.tolist(), workshop.repair_rates.tolist(), strict=True)
    labels = tuple(
        (numbers.setdefault((failure, repair, group_of.get(index)), len(numbers)), failure > 0, repair > 0)
        for index, (failure, repair) in enumerate(rates)
    )
    key = workshop.structure, labels, workshop.groups, workshop.crews
    found = _RECENT[key] = _RECENT.pop(key) if key in _RECENT else _explore(workshop, labels)
    if len(_RECENT) > 4:
        _RECENT.popitem(last=False)
    return found


def _explore(workshop: Workshop, labels: tuple[Hashable, ...]) -> States | None:
    lumps, size = lumps_of(workshop.structure, labels), len(labels)
    by_lump, sizes = np.argsort(lumps.lump, kind="stable"), np.bincount(lumps.lump)
    starts = np.cumsum(sizes) - sizes
    first = by_lump[starts]
    states = [np.zeros(sizes.size, np.int16)]
    numbers = {states[0].tobytes(): 0}
    arcs, is_up, done, cells = [], [], 0, 0
    while done < len(states):
        own = np.array(states[done : done + max(_CELLS_AT_ONCE // max(sizes.size**2, size), 1)])
        failed = lumps.failed(own)
        works, is_running = workshop.running(failed)
        failing, repairing = (
            np.add.reduceat(shares[:, by_lump], starts, axis=1)
            for shares in (is_running * (workshop.failure_rates > 0) * 1.0, workshop.attention(failed))
        )
        times = np.hstack([failing, repairing, workshop.exposed(is_running)])
        row, move = np.nonzero(times)
        if (cells := cells + row.size * sizes.size) > _MOST_CELLS:
            return None
        after, (kind, lump) = own[row], np.divmod(move, sizes.size)
        single = np.flatnonzero(kind < 2)
        after[single, lump[single]] += np.where(kind[single] == 0, 1, -1).astype(np.int16)
        for number, group in enumerate(workshop.groups, 2 * sizes.size):
            struck = lumps.lump[list(group.members)]
            after[np.ix_(move == number, struck)] = sizes[struck]
        targets = []
        for state in lumps.canonical(after):
            targets.append(numbers.setdefault(state.tobytes(), len(states)))
            if targets[-1] == len(states):
                states.append(state.copy())
        if len(states) > MOST_STATES:
            return None
        events = np.concatenate([first, size + first, 2 * size + np.arange(len(workshop.groups))])
        arcs.append((done + row, np.array(targets, np.int64), events[move], times[row, move]))
        is_up.append(works)
        done += len(own)
    return States(np.concatenate(is_up), *map(np.concatenate, zip(*arcs, strict=True)))
