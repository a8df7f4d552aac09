"""Gather the findings of `comparisons`, so that one slow depot is one difference however many tests see it."""

import math
from collections import defaultdict
from dataclasses import dataclass
from statistics import median

from failflow.reports.content import Cohort
from failflow.reports.figures import estimate, rate_unit, rounded
from failflow.reports.results import Results, Row, cohort_of
from failflow.wording import counted, listed

LEAST_UNITS = 10

_FINDINGS = """
with tested as (
    select
        *,
        count(p_value) over (partition by test) as tests,
        -- A log-rank test counts lives, of which one unit can have many. The test of rates beside it counts units.
        min(least(size_a, size_b)) over (partition by product, component, factor, group_a, group_b, is_against_rest,
            measure = 'repair_hours') as fewest
    from comparisons where change_date is null
)
from tested where is_finding order by p_value, product, component, factor, group_a, group_b, test
"""
_PHRASES = {
    "fails-more": "Failures are more frequent",
    "fails-less": "Failures are rarer",
    "slower": "Repairs take longer",
    "faster": "Repairs are quicker",
    "spread": "Only the spread of repair times differs",
}
_EFFECTS = {"repair_hours": "odds of the longer repair", "rate": "rate ratio", "life": "hazard ratio"}


@dataclass(frozen=True)
class Difference:
    """The findings that say the same of one value of a factor.

    ``cases`` holds one finding for each cohort and other side, the clearest first, with that value as side a.
    ``doubt`` says why the difference should not be acted on yet, and is empty if there is no such reason.
    """

    kind: str
    factor: str
    value: str
    cases: tuple[Row, ...]
    doubt: str

    @property
    def cohorts(self) -> list[Cohort]:
        return list(dict.fromkeys(map(cohort_of, self.cases)))

    @property
    def phrase(self) -> str:
        return _PHRASES[self.kind]

    @property
    def statement(self) -> str:
        return f"{self.phrase} where {self.factor} is {self.value}"

    @property
    def others(self) -> str:
        return listed(sorted({_other(case) for case in self.cases}), 3)

    @property
    def size(self) -> str:
        """The middle effect of the cases, such as "1.8 times the median time". Empty where there is none."""
        if self.kind == "spread":
            return ""
        measure = self.cases[0]["measure"]
        cases = [case for case in self.cases if case["measure"] == measure]
        ratios = [case["effect"] for case in cases]
        noun = "the rate" if measure == "rate" else "the hazard"
        if measure == "repair_hours":
            ratios = [case["summary_a"] / case["summary_b"] for case in cases if case["summary_b"]]
            noun = "the median time"
        if not ratios or not 0 < (ratio := median(ratios)) < math.inf or rounded(ratio, 2) == "1":
            return ""
        return f"{'typically ' if len(ratios) > 1 else ''}{rounded(ratio, 2)} times {noun}"


def find_differences(results: Results) -> list[Difference]:
    """Return the differences: those without a doubt first, and among them those seen in most cohorts."""
    findings = results.rows(_FINDINGS)
    false_share = results.settings["analysis"]["false_discovery_rate"]
    groups = defaultdict(list)
    for finding in findings:
        kind, case = _oriented(finding)
        is_thin = case["measure"] != "repair_hours" and case["fewest"] < LEAST_UNITS
        groups[kind, case["factor"], case["group_a"], is_thin].append(case)

    differences = []
    for (kind, factor, value, is_thin), cases in groups.items():
        # True findings fold into a few large groups while each false one makes a group of its own, so false
        # groups are far commoner than false findings. A small group must therefore pass Bonferroni's test.
        is_small = len(cases) <= 2 * false_share * len(findings)
        is_weak = is_small and all(case["p_value"] * case["tests"] > false_share for case in cases)
        doubt = f"a side has fewer than {LEAST_UNITS} units" if is_thin else "may be chance" if is_weak else ""
        differences.append(Difference(kind, factor, value, _one_per_pair(cases), doubt))
    return sorted(differences, key=lambda difference: (bool(difference.doubt), -len(difference.cohorts)))


def describe(case: Row, unit: str) -> str:
    """One case, with its counts and the bounds of its effect."""
    other, size_a, size_b = _other(case), case["size_a"], case["size_b"]
    if case["measure"] == "repair_hours":
        a, b = rounded(case["summary_a"], 2), rounded(case["summary_b"], 2)
        sides = f"median {a} h in {counted(size_a, 'repair')}, against {b} h in {size_b:,} for {other}"
    elif case["measure"] == "rate":
        times, per = rate_unit(max(case["summary_a"], case["summary_b"]), unit)
        a, b = rounded(case["summary_a"] * times, 2), rounded(case["summary_b"] * times, 2)
        sides = f"{a} failures {per} in {counted(size_a, 'unit')}, against {b} in {size_b:,} for {other}"
    else:
        sides = f"{counted(size_a, 'life', 'lives')} against {size_b:,} for {other}"
    effect = estimate(case["effect"], case["effect_lower"], case["effect_upper"], apart_from=1)
    return f"{sides}; {_EFFECTS[case['measure']]} {effect}"


def _other(case: Row) -> str:
    return "the rest" if case["is_against_rest"] else case["group_b"]


def _oriented(finding: Row) -> tuple[str, Row]:
    """Return what the finding says of side a, after making the worse side a unless that is only "the rest"."""
    is_hours = finding["measure"] == "repair_hours"
    if is_hours and not (finding["effect_lower"] > 1 or finding["effect_upper"] < 1):
        return "spread", finding
    worse, better = ("slower", "faster") if is_hours else ("fails-more", "fails-less")
    if finding["effect"] > 1:
        return worse, finding
    if finding["is_against_rest"]:
        return better, finding
    turned = dict(finding)
    for name in ("group", "size", "summary"):
        turned[f"{name}_a"], turned[f"{name}_b"] = finding[f"{name}_b"], finding[f"{name}_a"]
    for name, source in (("effect", "effect"), ("effect_lower", "effect_upper"), ("effect_upper", "effect_lower")):
        turned[name] = 1 / finding[source] if finding[source] else math.inf
    return worse, turned


def _one_per_pair(cases: list[Row]) -> tuple[Row, ...]:
    """Cucconi and Lepage share their effect. Of rates and lives, rates are the easier to read."""
    pairs: dict[tuple[Cohort, str], Row] = {}
    for case in sorted(cases, key=lambda case: case["measure"] == "life"):
        pairs.setdefault((cohort_of(case), case["group_b"]), case)
    return tuple(pairs.values())
