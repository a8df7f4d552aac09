"""Time large systems against the five-element bridge: python benchmarks/systems.py

Each is the fastest of three whole processes of `failflow solve`. The exit status is 1 if a target is missed.
"""

import random
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from timeit import repeat

from measuring import Measurement, hardware, measure

MOST_TIMES, MOST_GIB, MOST_EVALUATIONS = 3, 1, 5
BRIDGE = "a & c | b & d | a & e & d | b & e & c"


def study(structure: str, elements: dict[str, str]) -> str:
    rows = "\n".join(f"{name} = {{ {keys} }}" for name, keys in elements.items())
    return f'kind = "system"\nstructure = "{structure}"\nmission = 1000\n[elements]\n{rows}'


def voting(count: int) -> str:
    names = [f"e{number}" for number in range(count)]
    return study(
        f"atleast({count * 9 // 10}, {', '.join(names)})", dict.fromkeys(names, "rate = 1e-4, repair_rate = 0.1")
    )


def stages(count: int) -> str:
    """Stages in series, each of two branches with five elements. Every branch also needs a shared supply.

    6% of the elements are supplies, and a branch draws on one of the four nearest.
    """
    chance, supplies = random.Random(1), count * 3 // 50
    own = [f"e{number}" for number in range(count - supplies)]
    branches = [own[start : start + 5] for start in range(0, len(own), 5)]
    for index, branch in enumerate(branches):
        nearest = index * supplies // len(branches)
        branch.append(f"s{nearest if index % 2 == 0 else min(nearest + chance.randint(1, 3), supplies - 1)}")
    texts = [" & ".join(branch) for branch in branches]
    return " & ".join(f"({' | '.join(texts[start : start + 2])})" for start in range(0, len(texts), 2))


def with_weibull_laws(structure: str) -> str:
    chance, names = random.Random(2), sorted(set(structure.translate(str.maketrans("()&|", "    ")).split()))
    return study(structure, {name: f"shape = {chance.uniform(0.8, 3):.2f}, scale = 9e4" for name in names})


def solved(text: str) -> Measurement:
    with TemporaryDirectory() as folder:
        (path := Path(folder) / "study.toml").write_text(text)
        return min((measure("-m", "failflow", "solve", path) for _ in range(3)), key=lambda run: run.seconds)


def evaluations_for_importances(structure: str) -> float:
    from failflow.models.structure import diagram_of, parse_structure

    diagram = diagram_of(parse_structure(structure))
    failed = [0.01] * len(diagram.elements)
    once, all_importances = (
        min(repeat(lambda work=work: work(failed), number=5, repeat=5))
        for work in (diagram.chances, diagram.significance)
    )
    return all_importances / once


def main() -> int:
    print(f"Hardware: {hardware()}")
    bridge, failed = solved(with_weibull_laws(BRIDGE)), False
    print(f"{'The bridge':36}{bridge.seconds:6.2f} s")
    cases = [
        (f"{count * 9 // 10}-of-{count} with repair", voting(count), count == 100) for count in (50, 100, 200, 400)
    ]
    cases += [
        (f"{count:,} elements, {count * 3 // 50} shared", with_weibull_laws(stages(count)), count == 500)
        for count in (250, 500, 1_000, 2_000)
    ]
    for name, text, has_target in cases:
        run = solved(text)
        times = run.seconds / bridge.seconds
        is_missed = has_target and (times > MOST_TIMES or run.peak_gib > MOST_GIB)
        print(f"{name:36}{run.seconds:6.2f} s{times:6.1f} times{run.peak_gib:6.2f} GiB{'  FAILED' * is_missed}")
        failed |= is_missed
    for count in (250, 500, 1_000, 2_000):
        cost = evaluations_for_importances(stages(count))
        print(
            f"All importances of {count:,} elements cost {cost:.1f} evaluations{'  FAILED' * (cost > MOST_EVALUATIONS)}"
        )
        failed |= cost > MOST_EVALUATIONS
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
