"""Time the protection budget against SciPy's milp, and each kind's example: python benchmarks/protection.py

Each problem has 500 simulated sites of 8 options. Our time is the fastest of three, after the imports. milp runs twice:
with its default gap of 0.01%, which sets the time to beat, and with no gap, to check that our plan is exact. A run ends
after 5 s, with its best plan and bound so far.

The exit status is 1 if we are the slower, milp has a better plan, a process needs 1 GiB, or an example that does not
simulate takes longer than importing scipy.stats.
"""

import json
import sys
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from itertools import product
from time import perf_counter
from timeit import repeat
from typing import Any

from measuring import hardware, measure

SITES, OPTIONS, WORST_EVENTS, MILP_SECONDS = 500, 8, 10, 5
FAMILIES = (
    "level crossings",
    "identical sites",
    "uncorrelated",
    "weakly correlated",
    "strongly correlated",
    "correlated by steps",
    "inversely correlated",
    "subset sum",
    "worst case",
)
BUDGETS = (0.05, 0.3)  # As shares of the dearest plan.


def problem(family: str, share: float) -> tuple[Any, Any, float]:
    """Risks and costs as (site, option), and the budget. Only the first two families have rounded costs."""
    import numpy as np

    random = np.random.default_rng([FAMILIES.index(family), BUDGETS.index(share)])
    costs, others = np.sort(random.uniform(1, 1000, (2, SITES, OPTIONS - 1)))
    if family == "level crossings":
        costs = np.tile(costs[0].round(), (SITES, 1))
        savings = 365 * random.integers(5, 100, (SITES, 1)) * (5e-4 - np.array([1e-5, 8e-6, 6e-6, 2e-6, 1e-6, 5e-7, 0]))
    elif family == "identical sites":
        costs, savings = np.tile(costs[0].round(2), (SITES, 1)), np.tile(others[0], (SITES, 1))
    elif family == "correlated by steps":
        costs = costs.cumsum(axis=1) / OPTIONS
        savings = costs + 10 * np.arange(1, OPTIONS)
    elif family == "inversely correlated":
        costs, savings = costs + 100, costs
    else:
        bonus = {"weakly correlated": random.uniform(0, 20, costs.shape), "strongly correlated": 100, "subset sum": 0}
        savings = costs + bonus[family] if family in bonus else others
    costs, savings = (np.column_stack([np.zeros(SITES), table]) for table in (costs, savings))
    return savings.max(axis=1, keepdims=True) - savings, costs, float(share * costs.max(axis=1).sum())


def outcome(family: str, share: float, taken: Any) -> dict[str, Any]:
    """Both solvers' plans are rated here, by neither's own account."""
    risks, costs, budget = problem(family, share)
    left = sorted(risks[range(SITES), taken], reverse=True)
    fits = costs[range(SITES), taken].sum() <= budget * (1 + 2e-12)
    return {"risk": float(sum(left[:WORST_EVENTS] if family == "worst case" else left)), "fits": bool(fits)}


def ours(family: str, share: float) -> dict[str, Any]:
    import numpy as np

    from failflow.models.protection import Protection, Sites, best_protection

    risks, costs, budget = problem(family, share)

    def solve() -> Protection:
        sites = Sites(np.repeat(range(SITES), OPTIONS), costs.ravel(), 1, frequency=1, loss=risks.ravel())
        if family == "worst case":
            return best_protection(sites, budget=budget, criterion="worst-case", worst_events=[WORST_EVENTS])
        return best_protection(sites, budget=budget, criterion="expected-loss")

    found = solve()
    own = {"seconds": min(repeat(solve, number=1, repeat=3)), "proven": not found.worst_loss_floor < found.worst_loss}
    return own | outcome(family, share, found.plan % OPTIONS)


def by_milp(family: str, share: float, gap: float) -> dict[str, Any]:
    """One binary variable for each option. The worst case adds its dual: a threshold, and each site's excess."""
    import numpy as np
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    risks, costs, budget = problem(family, share)
    extra = SITES + 1 if family == "worst case" else 0
    one_each = sparse.kron(sparse.eye(SITES), np.ones((1, OPTIONS)))
    constraints = [
        LinearConstraint(sparse.hstack([one_each, sparse.csr_array((SITES, extra))]), 1, 1),
        LinearConstraint(np.append(costs, np.zeros(extra)), ub=budget),
    ]
    objective, is_option = risks.ravel(), np.arange(risks.size + extra) < risks.size
    if extra:
        left = sparse.hstack([one_each @ sparse.diags(objective), -sparse.eye(SITES), -np.ones((SITES, 1))])
        constraints.append(LinearConstraint(left, ub=0))
        objective = np.concatenate([np.zeros(risks.size), np.ones(SITES), [WORST_EVENTS]])
    bounds, options = Bounds(0, np.where(is_option, 1, np.inf)), {"mip_rel_gap": gap, "time_limit": MILP_SECONDS}
    started = perf_counter()
    found = milp(objective, constraints=constraints, integrality=is_option, bounds=bounds, options=options)
    own = {"seconds": perf_counter() - started, "ended": found.status == 0, "bound": found.mip_dual_bound or 0}
    if found.x is None:
        return own | {"fits": False}
    return own | outcome(family, share, found.x[is_option].reshape(risks.shape).argmax(axis=1))


def example(kind: str, lazy: list[str]) -> dict[str, Any]:
    """The first solve in a process, with the ``lazy`` modules imported beforehand."""
    from failflow.flows.studies.kinds import example_of, load_kind
    from failflow.flows.studies.reading import StudyFile
    from failflow.flows.studies.solving import solve_file

    def no_warehouse() -> Any:
        raise RuntimeError("an example needs no project")

    has_seed, file = "seed" in load_kind(kind).Study.model_fields, StudyFile(f"{kind}.toml", example_of(kind))
    imports = importing(*lazy)
    known, started = set(sys.modules), perf_counter()
    solution = solve_file(file, no_warehouse)
    seconds = perf_counter() - started
    return {
        "seconds": seconds,
        "imports": imports,
        "lazy": [name for name in list(sys.modules) if name not in known],
        "simulates": has_seed and "simulat" in json.dumps(solution.json()).lower(),
    }


def importing(*names: str) -> float:
    started = perf_counter()
    for name in names:
        # Compiled modules enter further names, which cannot be imported by themselves.
        with suppress(ImportError):
            import_module(name)
    return perf_counter() - started


def kinds() -> list[str]:
    return list(import_module("failflow.flows.studies.kinds").KINDS)


def apart(work: Any, *arguments: object) -> tuple[Any, float]:
    """Call a function of this file in a fresh process. Return its result, and the peak memory in GiB."""
    run = measure(__file__, work.__name__, json.dumps(arguments))
    # HiGHS may print lines of its own.
    return json.loads(next(line for line in run.output.splitlines() if line.startswith("= "))[2:]), run.peak_gib


def budget_faults() -> Iterator[str]:
    print(f"{'Family':21} budget    ours   GiB     milp  times as fast  milp, no gap  its plan's excess")
    for family, share in product(FAMILIES, BUDGETS):
        own, memory = apart(ours, family, share)
        quick = apart(by_milp, family, share, 1e-4)[0]
        exact = apart(by_milp, family, share, 0)[0] if quick["ended"] else quick
        times = [f"{'' if run['ended'] else '>'}{run['seconds']:.2f} s" for run in (quick, exact)]
        excess = f"{exact['risk'] / own['risk'] - 1:.0e}" if exact["fits"] else "none in budget"
        print(
            f"{family:21} {share:6.0%} {own['seconds']:5.2f} s {memory:5.2f} {times[0]:>8} "
            f"{quick['seconds'] / own['seconds']:14.1f} {times[1]:>13} {excess:>18}",
            flush=True,
        )
        is_beaten = any(run["fits"] and run["risk"] < own["risk"] * (1 - 1e-11) for run in (quick, exact))
        faults = {
            "is slower than milp": own["seconds"] > quick["seconds"],
            "is not exact": is_beaten or not (own["fits"] and own["proven"]),
            "passes milp's bound": own["risk"] < exact["bound"] * (1 - 1e-6),
            "needs 1 GiB": memory >= 1,
        }
        yield from (f"{family} at {share:.0%} {fault}" for fault, applies in faults.items() if applies)


def example_faults() -> Iterator[str]:
    baseline = min(apart(importing, "scipy.stats")[0] for _ in range(3))
    print(f"\nImporting scipy.stats takes {baseline:.2f} s. The examples, as multiples of that:")
    print(f"{'Kind':24} solve  lazy imports")
    for kind in apart(kinds)[0]:
        first = apart(example, kind, [])[0]
        runs = [apart(example, kind, first["lazy"])[0] for _ in range(2)]
        solve, imports = (min(run[name] for run in runs) / baseline for name in ("seconds", "imports"))
        print(f"{kind:24} {solve:5.3f} {imports:13.3f}{'  simulates' * first['simulates']}", flush=True)
        if solve >= 1 and not first["simulates"]:
            yield f"the example of {kind} is slower than importing scipy.stats"


def main() -> int:
    print(f"Hardware: {hardware()}")
    faults = [*budget_faults(), *example_faults()]
    for fault in faults:
        print(f"FAILED: {fault}", file=sys.stderr)
    return int(bool(faults))


if __name__ == "__main__":
    if len(sys.argv) == 1:
        sys.exit(main())
    WORKS = {work.__name__: work for work in (ours, by_milp, example, importing, kinds)}
    print("=", json.dumps(WORKS[sys.argv[1]](*json.loads(sys.argv[2]))))
