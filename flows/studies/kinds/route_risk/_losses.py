"""The mean loss of an accident, in the prices of the study's year."""

from typing import Any

from failflow.flows.studies.incidents import failures_of, mean_cost
from failflow.flows.studies.kinds.route_risk._schema import Study
from failflow.flows.studies.links import Links
from failflow.models.uncertainty import Uncertain


def loss_of(study: Study, links: Links) -> tuple[Uncertain[float] | None, list[dict[str, Any]]]:
    """The mean, and the classes of severity that make it up."""

    def indexed(loss: float, year: int | None) -> float:
        return loss * (1 + study.growth) ** (study.year - year) if study.growth and study.year and year else loss

    if study.severities:
        classes = [row.model_dump() | {"loss": indexed(row.loss, study.price_year)} for row in study.severities]
        return Uncertain(sum(row["share"] * row["loss"] for row in classes)), classes
    if study.loss is None:
        return None, []
    if study.loss.value is not None:
        return Uncertain(indexed(study.loss.value, study.price_year)), []
    cohort, failures = failures_of(links, "loss", study.loss)
    costs = [row["cost"] and indexed(row["cost"], row["failure_date"].year) for row in failures]
    by_class: dict[str, list[float]] = {}
    for row, cost in zip(failures, costs, strict=True):
        if cost is not None and cost >= 0:
            by_class.setdefault((row["severity"] or "not recorded").lower(), []).append(cost)
    total = sum(map(len, by_class.values()))
    classes = [{"name": name, "share": len(own) / total, "loss": sum(own) / len(own)} for name, own in by_class.items()]
    return mean_cost(links, "loss", cohort, costs), sorted(classes, key=lambda row: -row["loss"])
