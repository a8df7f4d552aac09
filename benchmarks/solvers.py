"""Time two solvers against their peers: python benchmarks/solvers.py

SurPyval is no dependency of ours, so it is installed into build/peers on first use. Each call is timed after its
imports, as the fastest of five (milp: once). The exit status is 1 if a solver is the slower one, or disagrees with its
peer.
"""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from time import perf_counter
from timeit import repeat

import numpy as np
from measuring import hardware
from peers import peers_python
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from failflow.models.life import Law
from failflow.models.renewal import solve_renewal
from failflow.models.spares import SparePart, best_spares, shortage_share

SURPYVAL = """
import json, sys, timeit
from surpyval.recurrent import GeneralizedRenewal
shape, scale, q, horizon = json.loads(sys.argv[1])
model = GeneralizedRenewal.from_params([scale, shape], q)
simulate = lambda: model.time_terminated_simulation(horizon, 10_000)
print(json.dumps([min(timeit.repeat(simulate, number=1, repeat=5)), float(simulate().mcf([0.999 * horizon])[0])]))
"""
Row = tuple[str, float, float, bool]


def fastest(work: Callable[[], object]) -> float:
    return min(repeat(work, number=1, repeat=5))


def renewal_rows() -> Iterator[Row]:
    python = peers_python()
    for case in ((4, 2, 0.5, 3), (0.8, 0.5, 0.5, 2), (4, 2, 0, 20), (4, 2, 1.5, 3)):
        shape, scale, q, horizon = case
        ages = 0.999 * horizon * np.arange(1, 101) / 100
        peer = subprocess.run([python, "-c", SURPYVAL, json.dumps(case)], check=True, capture_output=True)
        seconds, simulated = json.loads(peer.stdout)
        solve = partial(solve_renewal, Law(shape, scale), ages, q=q)
        agrees = abs(solve().expected_failures[-1] / simulated - 1) < 0.03
        yield f"renewal, shape {shape}, q {q}, to {horizon}", fastest(solve), seconds, agrees


def random_parts(seed: int) -> list[SparePart]:
    random = np.random.default_rng(seed)
    return [
        SparePart(
            policy=policy,
            rate=random.lognormal(-8.5, 1.2),
            time=8760 if policy in ("periodic", "emergency") else 720,
            emergency_time=72 if policy == "emergency" else None,
            price=round(1 + random.lognormal(5, 1.5), 2),
        )
        for policy in random.choice(["periodic", "emergency", "continuous", "reorder"], 500).tolist()
    ]


def by_milp(parts: list[SparePart], target: float | None, budget: float | None) -> float:
    """The cost, or the availability, with one binary variable for each stock that leaves over 1e-9 short."""
    penalties, costs = [], []
    for part in parts:
        stock = part.least_stock + np.arange(int((50 if part.policy == "reorder" else 3) * part.load) + 40)
        share = shortage_share(part, stock)
        if share[-1] > 1e-9:
            raise RuntimeError("the table of stocks ends too early, so milp would solve another problem")
        is_useful = np.append(True, share[:-1] > 1e-9)
        penalties.append(-1e3 * np.log1p(-share[is_useful]))
        costs.append(part.price * stock[is_useful])
    one_each = LinearConstraint(sparse.block_diag([np.ones((1, own.size)) for own in costs]), 1, 1)
    penalty, cost = np.concatenate(penalties), np.concatenate(costs)
    loss, limit = (
        (cost, LinearConstraint(penalty, ub=-1e3 * np.log(target)))
        if target
        else (penalty, LinearConstraint(cost, ub=budget))
    )
    found = milp(loss, constraints=[one_each, limit], integrality=1, bounds=Bounds(0, 1))
    return found.fun if target else np.exp(-found.fun / 1e3)


def spares_rows() -> Iterator[Row]:
    """milp keeps its default gap of 0.01%, so ours must be at least as good."""
    for seed in range(2):
        parts = random_parts(seed)
        for target, budget in ((0.95, None), (None, 800_000)):
            ours = partial(best_spares, parts, target_availability=target, budget=budget)
            started = perf_counter()
            theirs = by_milp(parts, target, budget)
            seconds = perf_counter() - started
            gain = 1 - ours().cost / theirs if target else ours().availability / theirs - 1
            yield (
                f"spares, 500 types, set {seed + 1}, {'target' if target else 'budget'}",
                fastest(ours),
                seconds,
                -1e-7 < gain < 2e-4,
            )


def main() -> int:
    print(f"Hardware: {hardware()}")
    failed = False
    for name, ours, theirs, agrees in (*renewal_rows(), *spares_rows()):
        print(f"{name:38} {1e3 * ours:7.1f} ms against {1e3 * theirs:8.1f} ms: {theirs / ours:6.1f} times as fast")
        if ours > theirs or not agrees:
            print(f"FAILED: {name} {'is slower' if agrees else 'disagrees with its peer'}", file=sys.stderr)
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
