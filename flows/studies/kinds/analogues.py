"""Which existing products may lend their data to a new one."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from failflow.flows.studies.answer import Answer, Figure, Listing, number
from failflow.flows.studies.inputs import TYPED, BaseStudy, Level, Name, Positive, Table, Whole, bare
from failflow.flows.studies.links import Key, Links
from failflow.flows.studies.refusal import Refusal
from failflow.flows.studies.stored_lives import read_lives
from failflow.models.analogues import Counts, Lives, PooledEstimate, Values, select_analogues
from failflow.reports.results import Row
from failflow.settings import AnyCase
from failflow.wording import counted, listed

SUBJECT = "Field data"
QUESTION = "Which existing products may lend their data to a new one?"
_Numbers = Annotated[list[Positive], Field(max_length=100_000)]
# What each measure takes, what it estimates, what its ratios are of, and what its sizes count.
_MEASURES = {
    "values": ([TYPED], "mean", "typical value", "value"),
    "repair_hours": ([TYPED], "mean repair time", "typical repair time", "repair"),
    "life": (["failed", "suspended"], "B10 life", "hazard", "failure"),
    "rate": (["failures", "exposure"], "failure rate", "rate", "failure"),
}


class Sample(Table):
    values: _Numbers | None = Field(default=None, validation_alias=TYPED)
    failed: _Numbers | None = None
    suspended: _Numbers | None = None
    failures: Whole | None = None
    exposure: Positive | None = None
    cohort: Name | None = Field(default=None, alias="from")


class Study(BaseStudy):
    sample: Annotated[Sample, bare(TYPED)]
    candidates: Annotated[dict[Name, Annotated[Sample, bare(TYPED)]], Field(min_length=1, max_length=50)]
    measure: Annotated[Literal["values", "repair_hours", "life", "rate"], AnyCase] = "values"
    test: Annotated[Literal["cucconi", "lepage", "mann-whitney"], AnyCase] = "cucconi"
    significance: Annotated[float, Field(ge=0.01, le=0.5)] = 0.05
    adjust: bool = True
    tolerable_ratio: Annotated[float, Field(gt=1, le=100)] = 100.0
    level: Level = 0.9


def solve(study: Study, links: Links) -> Answer:
    _, estimate, ratio_of, noun = _MEASURES[study.measure]
    is_censored = study.measure in ("life", "rate")
    if is_censored and study.given("test"):
        raise Refusal(
            "test",
            f"no rank test allows for the censoring in a {study.measure}",
            "Remove it; the right test is chosen.",
        )
    linked = [given.cohort for given in (study.sample, *study.candidates.values()) if given.cohort]
    if len(set(linked)) < len(linked):
        raise Refusal("candidates", "a cohort stands twice, so its records would count twice", "Name each once.")
    sample = _sample(links, "sample", study.sample, study.measure)
    candidates = [
        _sample(links, ("candidates", name), given, study.measure) for name, given in study.candidates.items()
    ]
    options = {name: getattr(study, name) for name in ("test", "significance", "adjust", "tolerable_ratio", "level")}
    found = select_analogues(sample, candidates, **options)
    rows = [
        {"name": name, "size": candidate.size}
        | {field: values[index] for field, values in vars(found).items() if not isinstance(values, PooledEstimate)}
        for index, (name, candidate) in enumerate(zip(study.candidates, candidates, strict=True))
    ]
    by_verdict = {
        verdict: [row["name"] for row in rows if row["verdict"] == verdict]
        for verdict in ("analogue", "differs", "cannot-tell")
    }
    unit = {
        "repair_hours": "h",
        "life": links.unit,
        "rate": f"per {links.unit.removesuffix('s')}" * bool(links.unit),
    }.get(study.measure, "")

    def told(own: PooledEstimate) -> str:
        return f"{Figure(*own[:3]).told(unit)} from {counted(own.size, noun)}"

    blind = max((row["detectable_ratio"] for row in rows if row["verdict"] == "analogue"), default=np.nan)
    if lenders := by_verdict["analogue"]:
        sentences = [
            f"May lend their data: {listed(lenders, 10)}. Pooled with them, "
            f"the {estimate} is {told(found.pooled)}; alone it is {told(found.own)}.",
            f"The test could well have missed a difference in the {ratio_of} of less than {number(blind, 2)} times.",
        ]
    else:
        sentences = [f"No candidate may lend its data. Alone, the {estimate} is {told(found.own)}."]
    sentences += [
        f"{lead}: {listed(names, 10)}."
        for lead, names in (
            ("Shown to differ", by_verdict["differs"]),
            ("Too little data to tell", by_verdict["cannot-tell"]),
        )
        if names
    ]
    test = {"life": "log-rank", "rate": "two-rates"}.get(study.measure, study.test)
    result = {
        "analogues": lenders,
        **Figure(*found.pooled[:3]).fields("pooled"),
        **Figure(*found.own[:3]).fields("own"),
        "pooled_size": found.pooled.size,
        "own_size": found.own.size,
        "detectable_ratio": blind,
        "estimate": estimate,
        "test": test,
        "level": study.level,
        "candidates": rows,
    }
    table = [
        (
            row["name"],
            f"{row['size']:,}",
            row["verdict"].replace("-", " "),
            number(row["adjusted_p_value"], 2),
            Figure(row["ratio"], row["ratio_lower"], row["ratio_upper"]).told(),
            number(row["detectable_ratio"], 2) if row["detectable_ratio"] < 1e3 else "none",
        )
        for row in rows
    ]
    headings = (
        "candidate",
        f"{noun}s",
        "verdict",
        "adjusted p" if study.adjust else "p",
        "ratio, new to candidate",
        "detectable ratio",
    )
    assumptions = [
        f"The {test} test at "
        f"{100 * study.significance:g}%{', adjusted for the number of candidates (Holm)' * study.adjust}. "
        f"Bounds are at {100 * study.level:g}%.",
        "A detectable ratio is found four times in five"
        + (", by a large-sample formula." if is_censored else ", if the values are lognormal with the spread seen."),
    ]
    if not is_censored:
        assumptions.append('No value is censored. Lives with suspensions need measure = "life".')
    caveats = [
        "Passing the test is not equivalence. The pooled bounds hold only if the products are alike; "
        "tolerable_ratio demands a sharper test."
    ] * bool(lenders)
    return Answer(sentences, result, [Listing("Candidates", headings, table)], [], assumptions, caveats)


def _sample(links: Links, key: Key, given: Sample, measure: str) -> Any:
    keys = [
        TYPED if name == "values" else name
        for name in given.given("values", "failed", "suspended", "failures", "exposure", "from")
    ]
    if keys == ["from"] and given.cohort and measure != "values":
        cohort = links.cohort(key, given.cohort, has_usage=measure != "repair_hours")
        sample, origin = _stored(links, cohort, measure)
        if not len(next(iter(vars(sample).values()))):
            raise Refusal(
                key, f"{cohort['name']} has no {origin} to compare by {measure}", "Leave it out.", "no-estimate"
            )
        links.note(key, cohort, origin, counted(sample.size, _MEASURES[measure][3]), sample.size)
        return sample
    if keys != _MEASURES[measure][0] and not (measure == "life" and keys in (["failed"], ["suspended"])):
        raise Refusal(
            key,
            f"it does not suit measure = {measure!r}",
            "Give a list for values or repair_hours, failed and suspended for life, "
            "and failures and exposure for rate. A link needs one of the last three.",
        )
    if measure == "rate":
        return Counts(np.array([given.failures], float), np.array([given.exposure], float))
    ages = np.array([*(given.values or given.failed or ()), *(given.suspended or ())])
    if not ages.size:
        raise Refusal(key, "it is empty", "Give its values, or leave it out.")
    return (
        Lives(ages, np.arange(ages.size) < len(given.failed or ()), 0 * ages, np.ones(ages.size))
        if measure == "life"
        else Values(ages)
    )


def _stored(links: Links, cohort: Row, measure: str) -> tuple[Any, str]:
    if measure == "life":
        lives = read_lives(links, cohort)
        return Lives(*(lives[name].to_numpy() for name in ("age", "failed", "entry_age", "count"))), "lives"
    where = "where product = ? and component = ?"
    if measure == "rate":
        query = f"select failures::double, exposure from unit_exposure {where} and exposure > 0 order by unit_id"
    else:
        query = f"select repair_hours from failures {where} and repair_hours > 0 order by all"
    columns = links.connection.sql(query, params=[cohort["product"], cohort["component"]]).pl().to_numpy().T
    return (Counts(*columns), "unit_exposure") if measure == "rate" else (Values(*columns), "failures")
