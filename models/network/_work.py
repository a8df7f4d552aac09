"""What a question will cost, so that one too large is refused before it is begun.

Work is reckoned from counts, so a study meets the same limit on any machine. A unit is about a nanosecond.
"""

from dataclasses import dataclass

from failflow.models.network._damage import Damage
from failflow.models.network._paths import Paths
from failflow.models.network._simulation import batch_runs, longest_run

MOST_WORK = 45e9
LEAST_RUNS, MOST_RUNS = 1_000, 2_000_000
MOST_EXACT_TARGETS = 20
_MOST_EXACT_BITS = 2**28


@dataclass(frozen=True)
class Work:
    fixed: float = 0.0
    per_run: float = 0.0

    def __add__(self, other: "Work") -> "Work":
        return Work(self.fixed + other.fixed, self.per_run + other.per_run)

    def __mul__(self, times: int) -> "Work":
        return Work(self.fixed * times, self.per_run * times)

    def at(self, runs: int) -> float:
        return self.fixed + self.per_run * runs

    @property
    def most_runs(self) -> int:
        """Rounded down to the hundred."""
        if self.fixed > MOST_WORK:
            return 0
        return int(min((MOST_WORK - self.fixed) / self.per_run if self.per_run else MOST_RUNS, MOST_RUNS)) // 100 * 100


def exact_work(paths: Paths, damage: Damage, added: int = 0) -> Work | None:
    """For the network with ``added`` more lines. None if it has too many states."""
    targets, size = _targets(paths, damage, added), paths.graph.size + added
    if targets > MOST_EXACT_TARGETS or size << targets > _MOST_EXACT_BITS:
        return None
    return Work(_planning(paths, added) + 1e5 * targets + 2**targets * (700 + size + _steps(paths, added) / 8))


def simulation_work(paths: Paths, damage: Damage, added: int = 0) -> Work:
    size, steps = paths.graph.size + added, _steps(paths, added)
    # Networks with added lines share their shuffles.
    shuffling = 60 + (4 if added else 35) * size
    if not damage.is_stepwise:
        return Work(_planning(paths, added), shuffling + 4 * size + steps + 5 * len(paths.stages))
    # One more line can lengthen the runs manyfold, so the given network's runs say nothing there.
    hits = _targets(paths, damage, added) if added else longest_run(paths, damage)
    calls = hits * (2e5 + 6e3 * len(paths.stages))
    tracing = hits * (50 + (size + steps) / 8)
    return Work(_planning(paths, added) + calls, shuffling + 10 * size + tracing + calls / batch_runs(size))


def _targets(paths: Paths, damage: Damage, added: int) -> int:
    return sum(map(len, damage.targets(paths.graph))) + (added if damage.cycle[0] else 0)


def _steps(paths: Paths, added: int) -> int:
    """At worst, a new line gives each node one more neighbour by the time that it is eliminated."""
    return paths.steps + added * paths.rows


def _planning(paths: Paths, added: int) -> float:
    return 2e5 + 1.5e4 * paths.graph.nodes + 1e3 * len(paths.graph.lines) + 2e3 * _steps(paths, added)
