"""From the study's names and links to chains: the one as given, and one for each variant."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from failflow.flows.studies.kinds.markov._schema import AS_GIVEN, Rate, Study, Variant
from failflow.flows.studies.laws import rate_of
from failflow.flows.studies.links import Links
from failflow.models.arrays import Booleans, Floats, Integers
from failflow.models.markov import Chain
from failflow.models.uncertainty import Uncertain


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    is_discrete: bool
    start: Floats
    is_absorbing: Booleans
    is_down: Booleans
    source: Integers
    target: Integers
    factor: Floats  # The whole weight of a typed arc; what multiplies the estimate of a linked one.
    linked: Mapping[int, Uncertain[float]]  # By arc.
    holding_times: Floats | None

    def chain_with(self, rates: Mapping[Uncertain[float], float]) -> Chain:
        weight = self.factor.copy()
        for arc, estimate in self.linked.items():
            weight[arc] *= rates[estimate]
        if self.is_discrete:
            weight /= np.bincount(self.source, weight)[self.source]
        return Chain(len(self.start), self.source, self.target, weight, self.is_discrete)

    @cached_property
    def chain(self) -> Chain:
        return self.chain_with({estimate: estimate.value for estimate in self.linked.values()})

    @cached_property
    def has_exit(self) -> Booleans:
        return np.isin(np.arange(len(self.start)), self.source[(self.source != self.target) & (self.factor > 0)])

    @cached_property
    def entries(self) -> Integers:
        """The arcs into the absorbing states from the others."""
        return np.flatnonzero(self.is_absorbing[self.target] & ~self.is_absorbing[self.source])


def cases_of(study: Study, links: Links) -> list[Case]:
    states = study.states

    def mask(names: Collection[str]) -> Booleans:
        return np.isin(np.arange(len(states)), [states[name] for name in names])

    start = np.array([study.start.get(name, 0.0) for name in states], dtype=np.float64)
    given: dict[tuple[int, int], tuple[float, Uncertain[float] | None]] = {}
    cases = []
    for place, layer in study.layers():
        arcs = dict(given) if place else given
        for source, row in layer.arcs.items():
            for target, weight in row.items():
                pair = states[source], states[target]
                if not isinstance(weight, Rate):
                    arcs[pair] = weight, None
                elif (rate := rate_of(links, (*place, "arcs", source, target), weight)).edge:
                    arcs[pair] = weight.times, rate
                else:
                    arcs[pair] = weight.times * rate.value, None
        holding = study.holding_times | layer.holding_times
        sources, targets = np.array(list(arcs), dtype=np.int64).reshape(-1, 2).T
        cases.append(
            Case(
                name=layer.name if isinstance(layer, Variant) else AS_GIVEN,
                is_discrete=study.is_discrete,
                start=start / start.sum(),
                is_absorbing=mask(study.ends),
                is_down=mask(study.down),
                source=sources,
                target=targets,
                factor=np.array([factor for factor, _ in arcs.values()], dtype=np.float64),
                linked={arc: estimate for arc, (_, estimate) in enumerate(arcs.values()) if estimate},
                # A state without a way out needs none: its stay has no end.
                holding_times=np.array([holding.get(name, 1.0) for name in states]) if holding else None,
            )
        )
    return cases
